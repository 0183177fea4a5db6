"""Finding the values that a PLY header promises, in bytes or in text.

Text is first read as one run of numbers. Either kind of body is then an array, in which a value takes its
size in bytes, or one place.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, BinaryIO

import numpy as np

from slpattern.compute.kernels import ArrayOf, entry
from slpattern.errors import InputError
from slpattern.files.meshes.ply_header import Element, Header
from slpattern.files.meshes.words import runs, words_after

Bytes = Annotated[np.ndarray, ArrayOf(np.uint8)]
Places = Annotated[np.ndarray, ArrayOf(np.int64)]
Places2D = Annotated[np.ndarray, ArrayOf(np.int64, 2)]
_TEXT_COUNT = np.dtype("<u4")


@dataclass(frozen=True)
class Column:
    """Where a property's values are."""

    body: Body
    dtype: np.dtype
    rows: slice | np.ndarray
    """The place of each row's value, or of the first item of its list; less `offset`."""
    offset: int
    sizes: np.ndarray | None = None
    """For a list: the number of items in each row."""

    def values(self) -> np.ndarray:
        """One for each row; of a list, all items one after another."""
        view = self.body.view(self.dtype)[self.offset :]
        width = self.body.width(self.dtype)
        if self.sizes is None:
            return view[self.rows]
        if not self.sizes.any():
            return view[:0]
        if isinstance(self.rows, slice):
            windows = np.lib.stride_tricks.sliding_window_view(view, (self.sizes[0] - 1) * width + 1)
            return windows[self.rows, ::width].flatten()
        return view[runs(self.rows, self.sizes, width)]


def require_room(header: Header, file_size: int) -> None:
    """Refuse counts that the file is too short for, before any memory is taken for them."""
    size = file_size - header.size
    room = (size + 1) // 2 if header.is_text else size  # a digit and a space
    for element in header.elements:
        room -= _least_places(element, header)
        if room < 0 and element.count:
            raise _cut_off(element)


class Body:
    def __init__(self, file: BinaryIO, header: Header) -> None:
        self._header = header
        if header.is_text:
            self._data = _numbers(file, header)
        else:
            file.seek(header.size)
            self._data = np.fromfile(file, np.uint8)

    def columns(self) -> dict[str, dict[str, Column]]:
        """By the names of the element and of the property."""
        found: dict[str, dict[str, Column]] = {}
        place = 0
        for element in self._header.elements:
            if element.count and element.properties:
                columns, place = self._alike_rows(element, place) or self._unlike_rows(element, place)
                found.setdefault(element.name, columns)
        rest = self._data[place:]
        if len(rest) and (self._header.is_text or rest.tobytes().strip(b"\0\x1a \r\n")):
            what = "numbers" if self._header.is_text else "bytes"
            raise InputError(f"is damaged: it has more {what} than its header describes, by {len(rest):,}")
        return found

    def width(self, dtype: np.dtype) -> int:
        return 1 if self._header.is_text else dtype.itemsize

    def view(self, dtype: np.dtype) -> np.ndarray:
        """For each place, the value of this type that would start there."""
        if self._header.is_text:
            return self._data
        return np.ndarray(max(len(self._data) - dtype.itemsize + 1, 0), dtype, self._data, strides=(1,))

    def _alike_rows(self, element: Element, start: int) -> tuple[dict[str, Column], int] | None:
        """The columns and their end, if each list is as long in every row as in the first."""
        offsets = []
        sizes = []
        stride = 0
        for each in element.properties:
            size = None
            if each.count_dtype is not None:
                first = self.view(each.count_dtype)[start + stride :][:1]
                if not len(first) or not 0 <= first[0] <= len(self._data):
                    return None
                size = int(first[0])
                stride += self.width(each.count_dtype)
            offsets.append(stride)
            sizes.append(size)
            stride += self.width(each.dtype) * (1 if size is None else size)
        rows = slice(start, start + element.count * stride, stride)
        if rows.stop > len(self._data):
            return None
        columns = {}
        for each, offset, size in zip(element.properties, offsets, sizes, strict=True):
            counts = None
            if each.count_dtype is not None:
                if (self.view(each.count_dtype)[offset - self.width(each.count_dtype) :][rows] != size).any():
                    return None
                counts = np.broadcast_to(np.int64(size or 0), element.count)
            columns[each.name] = Column(self, each.dtype, rows, offset, counts)
        return columns, rows.stop

    def _unlike_rows(self, element: Element, start: int) -> tuple[dict[str, Column], int]:
        if start + _least_places(element, self._header) > len(self._data):
            raise _cut_off(element)
        # A row is in parts: single values, and then a list. The last part has no list.
        parts = []
        offset = 0
        for each in element.properties:
            if each.count_dtype is None:
                offset += self.width(each.dtype)
            else:
                count = _TEXT_COUNT if self._header.is_text else each.count_dtype
                parts.append((offset, self.width(count), self.width(each.dtype), count.str[0] == ">"))
                offset = 0
        starts = self._part_starts(element, start, np.array([*parts, (offset, 0, 0, False)], np.int64))
        columns = {}
        part = 0
        offset = 0
        for each in element.properties:
            rows = starts[part : -1 : len(parts) + 1]
            if each.count_dtype is None:
                columns[each.name] = Column(self, each.dtype, rows, offset)
                offset += self.width(each.dtype)
            else:
                sizes = self.view(each.count_dtype)[rows + offset]
                if (sizes < 0).any():
                    raise _cut_off(element)
                offset += self.width(each.count_dtype)
                columns[each.name] = Column(self, each.dtype, rows, offset, sizes.astype(np.int64))
                part += 1
                offset = 0
        return columns, int(starts[-1])

    def _part_starts(self, element: Element, start: int, parts: np.ndarray) -> np.ndarray:
        """Those of each row in turn, and the end."""
        data = self._data[start:]
        scale = 1
        if self._header.is_text:
            counts = data.astype(_TEXT_COUNT)
            counts[counts != data] = np.iinfo(_TEXT_COUNT).max
            data = counts.view(np.uint8)
            scale = _TEXT_COUNT.itemsize
        starts = np.empty(element.count * len(parts) + 1, np.int64)
        if not _walk(data, parts * [scale, scale, scale, 1], starts):
            raise _cut_off(element)
        return starts // scale + start


@entry
def _walk(data: Bytes, parts: Places2D, starts: Places) -> bool:
    """Fill `starts`, unless the data ends first.

    A row of `parts` has the bytes before a list, those of its count and of an item, and 1 for big-endian.
    """
    place = 0
    for number in range(len(starts) - 1):
        starts[number] = place
        part = number % len(parts)
        before = parts[part, 0]
        width = parts[part, 1]
        item = parts[part, 2]
        is_big = parts[part, 3]
        place += before + width
        if place > len(data):
            return False
        count = 0
        for byte in range(width):
            count = count * 256 + data[place - width + byte if is_big else place - 1 - byte]
            if count > len(data):
                return False
        place += count * item
    starts[len(starts) - 1] = place
    return place <= len(data)


def _numbers(file: BinaryIO, header: Header) -> np.ndarray:
    """All that the header describes, as one run."""
    found = [np.zeros(0)]
    lengths = [np.zeros(0, np.int64)]
    for words in words_after(file, header.lines):
        found.append(words.numbers(np.arange(len(words.all))))
        lengths.append(words.lines[1] + 1)
    return _without_surplus(np.concatenate(found), np.concatenate(lengths), header.elements)


def _without_surplus(numbers: np.ndarray, lengths: np.ndarray, elements: list[Element]) -> np.ndarray:
    """Some programs end each line of an element with values that the header lacks."""
    elements = [element for element in elements if element.count and element.properties]
    if len(lengths) != sum(element.count for element in elements):
        return numbers
    starts = np.cumsum(lengths) - lengths
    described = np.zeros_like(lengths)
    first = 0
    for element in elements:
        rows = slice(first, first + element.count)
        for each in element.properties:
            if each.count_dtype is not None:
                counts = numbers.take(starts[rows] + described[rows], mode="clip")
                described[rows] += np.nan_to_num(counts).clip(0, len(numbers)).astype(np.int64)
            described[rows] += 1
        surplus = lengths[rows] - described[rows]
        if surplus.any() and surplus.min() < 1:  # a few such lines are damage
            return numbers
        first = rows.stop
    return numbers if np.array_equal(described, lengths) else numbers[runs(starts, described)]


def _least_places(element: Element, header: Header) -> int:
    """What its rows take if all lists are empty."""
    firsts = [each.dtype if each.count_dtype is None else each.count_dtype for each in element.properties]
    return element.count * (len(firsts) if header.is_text else sum(dtype.itemsize for dtype in firsts))


def _cut_off(element: Element) -> InputError:
    return InputError(
        f"is cut off or damaged: it does not hold the {element.count:,} of {element.name[:30]!r} "
        "that its header promises"
    )
