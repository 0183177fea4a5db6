"""One named value of a file, as a word, a flag, or numbers. Errors name its key; the caller adds the file."""

from __future__ import annotations

import base64
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import numpy as np

from slpattern.errors import InputError
from slpattern.files.calibrations.parsing import Conflict, Value

_NUMBER = re.compile(r"[-+]?(\d++\.?\d*+|\.\d++)([eE][-+]?\d++)?", re.ASCII)
_FLAGS = dict.fromkeys(("1", "true", "yes", "on"), True) | dict.fromkeys(("0", "false", "no", "off"), False)
# Several numbers in one string: "1 0 0", "640x480", or an array as Python prints it.
_PRINTED = re.compile(r"[-+.\d][^\s]*+\s++[-+.\d]|\d++\s*+[x×]\s*+\d++$|[\[(]|(np\.)?array\(")
_AROUND_NUMBERS = re.compile(r"(np\.)?(array|float\d\d)\(('\w',)?|dtype=[\w.]+|[\[\]();x×]|,(?!\d)")
_BINARY_HEADER = 24  # bytes, which name the type of the rest
_BINARY_TYPES = {"d": "<f8", "f": "<f4", "i": "<i4", "w": "<u2", "s": "<i2"}


@dataclass(frozen=True, eq=False)
class Entry:
    key: str
    value: Value

    @property
    def is_array(self) -> bool:
        return not isinstance(self.value, str) or bool(_PRINTED.match(self.value))

    def text(self) -> str:
        value = self._only_value()
        if isinstance(value, list) and all(isinstance(word, str) for word in value):  # XML splits at spaces
            value = " ".join(map(str, value))
        if not isinstance(value, str):
            raise InputError(f"{self.key:.40} must be a word")
        return value.strip()

    def flag(self) -> bool:
        word = re.sub(r"\.0*$", "", self.text().lower())
        if word not in _FLAGS:
            raise InputError(f"{self.key:.40} is {word!r:.40}, and must be true or false")
        return _FLAGS[word]

    def number(self) -> float:
        return float(self.numbers(1)[0])

    def numbers(self, *counts: int) -> np.ndarray:
        """Row by row, however they are nested. There must be one of `counts`, if given."""
        value = self._only_value()
        numbers = self._of_map(value) if isinstance(value, dict) else self._of_list(value)
        if counts and len(numbers) not in counts:
            wanted = " or ".join(map(str, counts))
            raise InputError(f"{self.key:.40} must have {wanted} numbers, not {len(numbers)}")
        return numbers

    def _only_value(self) -> Value:
        if isinstance(self.value, Conflict):
            raise InputError(f"{self.key:.40} is given twice, with different values")
        return self.value

    def _of_map(self, value: dict[str, Value]) -> np.ndarray:
        if "state" in value:
            return _numpy_array(value["state"], self.key)
        if set(value) == {"x", "y", "z"}:
            return self._of_list([value[axis] for axis in "xyz"])
        numbers = self._of_list(value.get("data", []))
        if "rows" in value and "cols" in value:
            rows, cols = (parse_number(value[side], f"{self.key}'s {side}") for side in ("rows", "cols"))
            if rows * cols != len(numbers):
                raise InputError(
                    f"{self.key:.40} has {len(numbers)} numbers for {rows:g} rows and {cols:g} columns; "
                    "write decimals with a point, and separate them by commas"
                )
        return numbers

    def _of_list(self, value: Value) -> np.ndarray:
        if isinstance(value, str) and _PRINTED.match(value):
            spaced = value.replace(",", " ") if "[" in value or "(" in value else value
            value = [*_AROUND_NUMBERS.sub(" ", spaced).split()]
        words = list(_flattened(value))
        packed = _opencv_base64(words)
        return np.array([parse_number(word, self.key) for word in words], float) if packed is None else packed


def is_array_map(value: dict[str, Value]) -> bool:
    """Whether a map is one array: as OpenCV and ROS write it, as PyYAML dumps NumPy's, or as x, y and z."""
    has_data = "data" in value and not isinstance(value["data"], dict)
    keys = set(value)
    return (
        (has_data and keys <= {"data", "rows", "cols", "dt", "type", "type_id", "sizes", "shape", "step"})
        or {"rows", "cols", "data"} <= keys
        or keys in ({"args", "state"}, {"x", "y", "z"})
    )


def parse_number(value: Value, key: str) -> float:
    text = value.strip().replace("−", "-") if isinstance(value, str) else ""
    if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
        raise InputError(f"{key:.50} holds {value!r:.40}, which is not a number such as 12.5")
    return float(text)


@contextmanager
def blaming(start: str) -> Iterator[None]:
    """Put these words before any `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{start}{error}") from None


def _flattened(value: Value) -> Iterator[Value]:
    if isinstance(value, list):
        for item in value:
            yield from _flattened(item)
    else:
        yield value


def _opencv_base64(words: Sequence[Value]) -> np.ndarray | None:
    """None unless the words are that."""
    if not words or len(words[0]) <= _BINARY_HEADER:
        return None
    with suppress(ValueError):
        text = "".join(map(str, words)).removeprefix("$base64$")
        data = base64.b64decode("".join(text.split()), validate=True)
        kind = data[:_BINARY_HEADER].decode("ascii").strip(" \0").lstrip("0123456789")
        if kind in _BINARY_TYPES:
            with np.errstate(invalid="ignore"):
                return np.frombuffer(data[_BINARY_HEADER:], _BINARY_TYPES[kind]).astype(float)
    return None


def _numpy_array(state: Value, key: str) -> np.ndarray:
    """From what `yaml.dump` writes of an array. Only its bytes are taken; nothing is called."""
    match state:
        case [_, list(shape), {"args": [str(kind), *_], "state": [_, "<" | "|", *_]}, by_columns, str(data)]:
            with suppress(ValueError, TypeError):
                if re.fullmatch(r"[fiu][1248]", kind):
                    values = np.frombuffer(base64.b64decode(data), f"<{kind}").astype(float)
                    sides = [int(str(side)) for side in shape]
                    return values.reshape(sides, order="F" if by_columns == "true" else "C").ravel()
    raise InputError(f"{key:.40} is a Python object that slpattern does not read; save it as a list")
