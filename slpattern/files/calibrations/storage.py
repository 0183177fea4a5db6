"""Numbers and matrices under names, as OpenCV's FileStorage (YAML, XML or JSON) and ROS keep them."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from xml.etree import ElementTree

import numpy as np
import yaml

from slpattern.errors import InputError
from slpattern.files.text import read_text

_MOST_CHARACTERS = 2_000_000  # OpenCV's sample can add every corner of every view, and stays below this
_DEEPEST = 8  # a matrix in a map has three levels
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_YAML_DIRECTIVE = re.compile(r"^[ \t]*%YAML.*$", re.MULTILINE)  # OpenCV's "%YAML:1.0" is not YAML
_KEY_WITHOUT_GAP = re.compile(r"^([ \t]*\w+):(?=[^\s:])", re.MULTILINE)  # which OpenCV accepts

Value = str | list["Value"] | dict[str, "Value"]


@dataclass(frozen=True)
class Storage:
    """The entries of a file. Errors name the key; the caller adds the file."""

    entries: Mapping[str, Value]

    def __contains__(self, key: str) -> bool:
        return key in self.entries

    def text(self, key: str) -> str:
        """A word, or "" if the key is missing."""
        value = self.entries.get(key, "")
        if not isinstance(value, str):
            raise InputError(f"{key} must be a word")
        return value.strip().strip('"')

    def number(self, key: str) -> float:
        return _number(self._entry(key), key)

    def matrix(self, key: str) -> np.ndarray:
        """The numbers, row by row, of a map with rows, cols and data, of a list, or of a list of rows."""
        value = self._entry(key)
        if not isinstance(value, dict):
            return _numbers(value, key)
        numbers = _numbers(value.get("data", []), key)
        if "rows" in value or "cols" in value:
            rows, cols = (_number(value.get(side, ""), f"{key}'s {side}") for side in ("rows", "cols"))
            if rows * cols != len(numbers):
                raise InputError(
                    f"{key} has {len(numbers)} numbers for {rows:g} rows and {cols:g} columns; "
                    "write decimals with a point, and separate them by commas"
                )
        elif "data" not in value:
            raise InputError(f"{key} has no data")
        return numbers

    def _entry(self, key: str) -> Value:
        if key not in self.entries:
            raise InputError(f"{key} is missing")
        return self.entries[key]


def read_storage(path: str | os.PathLike[str]) -> Storage:
    """Read a file, whatever its name's extension."""
    text = read_text(path)
    try:
        if len(text) > _MOST_CHARACTERS:
            raise InputError("it is too large for a calibration")
        entries = _from_xml(text) if text.lstrip().startswith("<") else _from_yaml(text)
        if not isinstance(entries, dict):
            raise InputError("it is not a calibration in OpenCV's or ROS's format")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return Storage(entries)


def opencv_yaml(entries: Mapping[str, int | float | str | np.ndarray]) -> str:
    """Text that OpenCV 4 and 5 both read. A 1-D array is written as one row."""
    return "%YAML:1.0\n---\n" + _lines(entries, " !!opencv-matrix", "  dt: d\n")


def ros_yaml(entries: Mapping[str, int | float | str | np.ndarray]) -> str:
    """Plain YAML, with matrices as ROS writes them."""
    return _lines(entries, "", "")


def _lines(entries: Mapping[str, int | float | str | np.ndarray], tag: str, element_type: str) -> str:
    text = ""
    for key, value in entries.items():
        if isinstance(value, np.ndarray):
            rows, cols = np.atleast_2d(value).shape
            data = ",\n          ".join(", ".join(map(_scalar, row)) for row in np.atleast_2d(value))
            text += f"{key}:{tag}\n  rows: {rows}\n  cols: {cols}\n{element_type}  data: [ {data} ]\n"
        else:
            text += f"{key}: {_scalar(value)}\n"
    return text


def _scalar(value: int | float | str) -> str:
    """Floats keep every bit, and have the decimal point without which YAML takes 1e-05 for a word."""
    return re.sub(r"^(-?\d+)e", r"\1.0e", repr(float(value))) if isinstance(value, float) else str(value)


def _from_yaml(text: str) -> Value:
    """Built from the parser's events, so that tags and aliases can do nothing and every scalar stays text."""
    plain = _KEY_WITHOUT_GAP.sub(r"\1: ", _YAML_DIRECTIVE.sub("", text)).expandtabs(2).replace("\xa0", " ")
    stack: list[list[Value]] = [[]]
    try:
        for event in yaml.parse(plain, yaml.BaseLoader):
            if isinstance(event, yaml.CollectionStartEvent):
                stack.append([])
                _require_shallow(len(stack))
            elif isinstance(event, yaml.CollectionEndEvent):
                items = stack.pop()
                is_map = isinstance(event, yaml.MappingEndEvent)
                stack[-1].append(_map(list(zip(items[::2], items[1::2], strict=True))) if is_map else items)
            elif isinstance(event, yaml.NodeEvent):
                stack[-1].append(getattr(event, "value", "an alias"))
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        where = f"line {mark.line + 1} " if mark else "it "
        problem = getattr(error, "problem", "it has a control code") + "; indent with spaces" * ("\t" in text)
        raise InputError(f"{where}is not valid YAML: {problem}") from None
    documents = [document for document in stack[0] if document]
    if len(documents) > 1:
        raise InputError("it holds several documents; keep one")
    return documents[0] if documents else ""


def _from_xml(text: str) -> Value:
    if "<!ENTITY" in text:
        raise InputError("it declares XML entities, which no calibration does")
    try:
        return _element(ElementTree.fromstring(text.lstrip()), 1)
    except ElementTree.ParseError as error:
        raise InputError(f"it is not valid XML: {error}") from None


def _element(element: ElementTree.Element, depth: int) -> Value:
    _require_shallow(depth)
    if not len(element):
        words: list[Value] = [*(element.text or "").split()]
        return words[0] if len(words) == 1 else words
    children = [(child.tag, _element(child, depth + 1)) for child in element]
    return [value for _, value in children] if element[0].tag == "_" else _map([*children])


def _require_shallow(depth: int) -> None:
    if depth > _DEEPEST:
        raise InputError("it is nested too deeply for a calibration")


def _map(pairs: list[tuple[Value, Value]]) -> dict[str, Value]:
    entries: dict[str, Value] = {}
    for key, value in pairs:
        if entries.setdefault(str(key), value) != value:
            raise InputError(f"{key!s:.40} is given twice, with different values")
    return entries


def _numbers(value: Value, key: str) -> np.ndarray:
    if not isinstance(value, list):
        return np.array([_number(value, key)])
    return np.concatenate([np.zeros(0), *(_numbers(item, key) for item in value)])


def _number(value: Value, key: str) -> float:
    text = value.strip().replace("−", "-") if isinstance(value, str) else ""
    if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
        raise InputError(f"{key} holds {value!r:.40}, which is not a number such as 12.5")
    return float(text)
