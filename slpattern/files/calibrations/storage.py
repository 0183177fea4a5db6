"""Numbers and matrices under names, as OpenCV's FileStorage and other programs keep them."""

from __future__ import annotations

import base64
import json
import math
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import cv2
import numpy as np

from slpattern.errors import InputError
from slpattern.files.calibrations.parsing import Value
from slpattern.geometry.rig import checked_rotation

_NUMBER = re.compile(r"[-+]?(\d++\.?\d*+|\.\d++)([eE][-+]?\d++)?", re.ASCII)
_FLAGS = dict.fromkeys(("1", "true", "yes", "on"), True) | dict.fromkeys(("0", "false", "no", "off"), False)
_BINARY_HEADER = 24  # bytes, which name the type of the rest
_BINARY_TYPES = {"d": "<f8", "f": "<f4", "i": "<i4", "w": "<u2", "s": "<i2"}

Entries = Mapping[str, "int | float | str | np.ndarray | Sequence[Entries]"]


@dataclass(frozen=True)
class Storage:
    """The entries of a file. Errors name the key; the caller adds the file."""

    entries: Mapping[str, Value]

    def __contains__(self, key: str) -> bool:
        return key in self.entries

    def spelling(self, *keys: str) -> str:
        """The first of these keys that is there, or else the first.

        In long ones, case and "_" do not count.
        """
        present = {_plain(key): key for key in self.entries}
        return next(
            (key if key in self else present[_plain(key)] for key in keys if _plain(key) in present), keys[0]
        )

    def part(self, key: str) -> Storage:
        return as_storage(self._entry(key), key)

    def text(self, key: str) -> str:
        """A word, or "" if the key is missing."""
        value = self.entries.get(key, "")
        if isinstance(value, list) and all(isinstance(word, str) for word in value):  # XML splits at spaces
            value = " ".join(map(str, value))
        if not isinstance(value, str):
            raise InputError(f"{key} must be a word")
        return value.strip()

    def flag(self, key: str) -> bool | None:
        """None if the key is missing."""
        word = re.sub(r"\.0*$", "", self.text(key).lower())
        if word and word not in _FLAGS:
            raise InputError(f"{key} is {word!r:.40}, and must be true or false")
        return _FLAGS.get(word)

    def number(self, key: str) -> float:
        return parse_number(self._entry(key), key)

    def matrix(self, key: str, *counts: int) -> np.ndarray:
        """The numbers, row by row, of a map with data, of a list, or of a list of rows: one of
        `counts`, if given.
        """
        numbers = self._flat(key)
        if counts and len(numbers) not in counts:
            raise InputError(f"{key} must have {' or '.join(map(str, counts))} numbers, not {len(numbers)}")
        return numbers

    def pose(self, rotation: str, translation: str, mm_per_unit: float = 1.0) -> np.ndarray:
        """(4, 4) in millimetres, from a matrix or a rotation vector, and a translation."""
        turn, pose = self.matrix(rotation, 9, 3), np.eye(4)
        pose[:3, :3] = checked_rotation(turn.reshape(3, 3) if len(turn) == 9 else cv2.Rodrigues(turn)[0])
        pose[:3, 3] = self.matrix(translation, 3) * mm_per_unit
        return pose

    def _flat(self, key: str) -> np.ndarray:
        value = self._entry(key)
        if not isinstance(value, dict):
            return _numbers(value, key)
        if "data" not in value and "rows" not in value:
            raise InputError(f"{key} has no data")
        numbers = _numbers(value.get("data", []), key)
        if "rows" in value or "cols" in value:
            rows, cols = (parse_number(value.get(side, ""), f"{key}'s {side}") for side in ("rows", "cols"))
            if rows * cols != len(numbers):
                raise InputError(
                    f"{key} has {len(numbers)} numbers for {rows:g} rows and {cols:g} columns; "
                    "write decimals with a point, and separate them by commas"
                )
        return numbers

    def _entry(self, key: str) -> Value:
        if key not in self.entries:
            raise InputError(f"{key} is missing")
        return self.entries[key]


def as_storage(value: Value, name: str) -> Storage:
    if not isinstance(value, dict):
        raise InputError(f"{name:.40} must hold keys and their values")
    return Storage(value)


@contextmanager
def blaming(start: str) -> Iterator[None]:
    """Put these words before any `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{start}{error}") from None


def opencv_yaml(entries: Entries) -> str:
    """Text that OpenCV 4 and 5 both read. A 1-D array is written as one row."""
    return "%YAML:1.0\n---\n" + _lines(entries, " !!opencv-matrix", "  dt: d\n")


def ros_yaml(entries: Entries) -> str:
    """Plain YAML, with matrices as ROS writes them."""
    return _lines(entries, "", "")


def inline(value: int | float | str | Sequence[object] | np.ndarray) -> str:
    """As YAML and TOML both read it.

    Floats keep every bit, and the point without which YAML takes 1e-05 for a word.
    """
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, float):
        return re.sub(r"^(-?\d+)e", r"\1.0e", repr(float(value)))
    return str(value) if isinstance(value, int) else f"[{', '.join(map(inline, np.asarray(value).tolist()))}]"


def parse_number(value: Value, key: str) -> float:
    text = value.strip().replace("−", "-") if isinstance(value, str) else ""
    if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
        raise InputError(f"{key} holds {value!r:.40}, which is not a number such as 12.5")
    return float(text)


def _lines(entries: Entries, tag: str, element_type: str) -> str:
    text = ""
    for key, value in entries.items():
        if isinstance(value, np.ndarray):
            rows, cols = np.atleast_2d(value).shape
            data = ",\n          ".join(inline(row)[1:-1] for row in np.atleast_2d(value))
            text += f"{key}:{tag}\n  rows: {rows}\n  cols: {cols}\n{element_type}  data: [ {data} ]\n"
        elif isinstance(value, str | int | float):
            plain = isinstance(value, str) and not key.endswith("name")  # a name is the user's text
            text += f"{key}: {value if plain else inline(value)}\n"
        else:
            text += f"{key}:\n" + "".join(
                "  -\n" + textwrap.indent(_lines(each, tag, element_type), "    ") for each in value
            )
    return text


def _plain(key: str) -> str:
    return key if len(key) <= 2 else re.sub(r"[_. ]", "", key).lower()


def _numbers(value: Value, key: str) -> np.ndarray:
    words = list(_words(value))
    if (
        words
        and isinstance(words[0], str)
        and len(words[0]) > _BINARY_HEADER
        and (binary := _binary(words)) is not None
    ):
        return binary
    return np.array([parse_number(word, key) for word in words], float)


def _words(value: Value) -> Iterator[Value]:
    if isinstance(value, list):
        for item in value:
            yield from _words(item)
    else:
        yield value


def _binary(words: Sequence[Value]) -> np.ndarray | None:
    """OpenCV's base 64, if it is that."""
    with suppress(ValueError):
        data = base64.b64decode(
            "".join("".join(map(str, words)).removeprefix("$base64$").split()), validate=True
        )
        kind = data[:_BINARY_HEADER].decode("ascii").strip(" \0").lstrip("0123456789")
        if kind in _BINARY_TYPES:
            with np.errstate(invalid="ignore"):
                return np.frombuffer(data[_BINARY_HEADER:], _BINARY_TYPES[kind]).astype(float)
    return None
