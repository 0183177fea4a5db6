"""A file as a tree of words, lists and maps. It is parsed and never evaluated, in linear time.

OpenCV's own reader is not used, since it never returns from some damaged files.
"""

from __future__ import annotations

import io
import re
import tomllib
import zipfile
import zlib
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
import yaml

from slpattern.errors import InputError

Value = str | list["Value"] | dict[str, "Value"]
Tree = dict[str, Value]

MOST_VALUES = 500_000  # OpenCV's sample can add every corner of every view, and stays below this
_MOST_TOML = 500_000  # characters; a hundred cameras take a tenth of that
_MOST_DOTS = 100  # in a line of TOML, before any "=": a key's parts cost their number squared
_MOST_ARRAYS = 200  # in an .npz file
_MOST_ARRAY_BYTES = 1 << 14  # larger ones are corners, or maps for undistortion
_DEEPEST = 12  # a matrix of one of several cameras has five levels, and NumPy's dump of it eight
NO_CALIBRATION = "it is not a calibration in any format that slpattern reads"
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_YAML_DIRECTIVE = re.compile(r"^[ \t]*%YAML.*$", re.MULTILINE)  # OpenCV's "%YAML:1.0" is not YAML
_KEY_WITHOUT_GAP = re.compile(r"^([ \t]*+\w[\w.-]*+):(?=[^\s:])", re.MULTILINE)  # which OpenCV accepts
_FIRST_LINE = re.compile(r"^[ \t]*+([^#\s].*)", re.MULTILINE)
_YAML_START = re.compile(r"""%YAML|---|\{|["']?\w[\w. /-]*+["']?:""")
_ROS_INI = re.compile(r"^\[image\]\s++width\s++\d", re.MULTILINE)
_TOML_START = re.compile(r"""\[\[?[\w."' -]++\]\]?\s*+(#|$)|[\w."-]+\s*=""")
_STRING_OR_COMMENT = re.compile(r'("(?:[^"\\\n]|\\.)*+"?)|//.*|/\*(?s:.*?)(?:\*/|\Z)')
_MRCAL_INPUTS = re.compile(r"'optimization_inputs'\s*+:\s*+b?'[^']*+'\s*+,?")  # megabytes of base 85


class Conflict(str):
    """In place of the values of a key that is given twice. That is an error only if the key is needed."""

    def __new__(cls) -> Conflict:
        return super().__new__(cls, "two values")


class _Collection(NamedTuple):
    items: list[Value]
    is_list: bool
    anchor: str | None
    count_before: int


def parse(text: str) -> Tree:
    """Whichever syntax it has. mrcal's Python literals are YAML too."""
    start = _first_line(text)
    if start.startswith("<"):
        tree = _from_xml(text)
    elif _ROS_INI.search(text):
        tree = _from_ros_ini(text)
    elif _TOML_START.match(start):
        tree = _from_toml(text)
    elif start.startswith(("{", "//", "/*")) and "'lensmodel'" not in text:
        tree = _from_yaml(_STRING_OR_COMMENT.sub(lambda found: found[1] or "\n" * found[0].count("\n"), text))
    else:
        tree = _from_yaml(_MRCAL_INPUTS.sub("", text))
    if not isinstance(tree, dict):
        raise InputError(NO_CALIBRATION)
    return tree


def _first_line(text: str) -> str:
    """Its start, after any comments."""
    found = _FIRST_LINE.search(text)
    return found[1][:200] if found else ""


def _from_toml(text: str) -> Value:
    if len(text) > _MOST_TOML or any(
        line.partition("=")[0].count(".") > _MOST_DOTS for line in text.split("\n")
    ):
        raise InputError(f"it is too large: a calibration in TOML may have {_MOST_TOML:,} characters at most")
    try:
        return as_words(tomllib.loads(text))
    except RecursionError:
        raise InputError("it is nested too deeply for a calibration") from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{NO_CALIBRATION}, or it is not valid TOML: {error!s:.120}") from None


def as_words(value: object, depth: int = 1) -> Value:
    """Python's or NumPy's values as a tree has them."""
    _require_shallow(depth)
    if isinstance(value, np.ndarray):
        return as_words(value.tolist(), depth)
    if isinstance(value, dict):
        return {key: as_words(item, depth + 1) for key, item in value.items()}
    return [as_words(item, depth + 1) for item in value] if isinstance(value, list) else str(value)


def _require_few(count: int) -> None:
    if count > MOST_VALUES:
        raise InputError(f"it is too large: a calibration may have {MOST_VALUES:,} values at most")


def _from_yaml(text: str) -> Value:
    plain = _KEY_WITHOUT_GAP.sub(r"\1: ", _YAML_DIRECTIVE.sub("", text)).expandtabs(2).replace("\xa0", " ")
    try:
        documents = _documents(yaml.parse(plain, _LOADER))
    except yaml.YAMLError as error:
        if "nesting depth" in str(error):  # libyaml looks ahead, and has a limit too
            _require_shallow(_DEEPEST + 1)
        if not _YAML_START.match(_first_line(text)):
            raise InputError(NO_CALIBRATION) from None
        mark = getattr(error, "problem_mark", None)
        where = f"line {mark.line + 1}" if mark else "it"
        problem = getattr(error, "problem", "it has a control code")
        remedy = "; indent with spaces" if "\t" in text else ""
        raise InputError(f"{where} is not valid YAML: {problem}{remedy}") from None
    # OpenCV starts a document when it appends to a file, and ROS echoes one for each frame.
    maps = [
        each if isinstance(each, dict) else {"cameras": each}
        for each in documents
        if not isinstance(each, str)
    ]
    return _map(pair for each in maps for pair in each.items()) if maps else ""


def _documents(events: Iterable[yaml.Event]) -> list[Value]:
    """Built from the parser's events, so that tags can do nothing and every scalar stays text."""
    documents: list[Value] = []
    stack = [_Collection(documents, True, None, 0)]
    anchors: dict[str | None, tuple[Value, int]] = {}  # each value, and how many values it stands for
    count = 0
    for event in events:
        count += 1
        if len(stack) == 2 and stack[1].is_list and isinstance(event, yaml.ScalarEvent):
            raise InputError(NO_CALIBRATION)  # at once, since such a list may be long
        if isinstance(event, yaml.CollectionStartEvent):
            stack.append(_Collection([], isinstance(event, yaml.SequenceStartEvent), event.anchor, count))
            _require_shallow(len(stack))
        elif isinstance(event, yaml.CollectionEndEvent):
            items, is_list, anchor, count_before = stack.pop()
            value = items if is_list else _map(zip(items[::2], items[1::2], strict=True))
            anchors[anchor] = value, count - count_before
            stack[-1].items.append(value)
        elif isinstance(event, yaml.ScalarEvent):
            anchors[event.anchor] = event.value, 1
            stack[-1].items.append(event.value)
        elif isinstance(event, yaml.AliasEvent):
            aliased, size = anchors.get(event.anchor, ("an alias", 1))
            _require_shallow(len(stack) + _depth(aliased))
            count += size
            stack[-1].items.append(aliased)
        _require_few(count)
    return documents


def _depth(value: Value) -> int:
    if isinstance(value, str):
        return 0
    return 1 + max(map(_depth, value.values() if isinstance(value, dict) else value), default=0)


def _from_ros_ini(text: str) -> Value:
    """ost.txt. Numbers are under their label, and [image] has the size of the camera that follows."""
    tree: Tree = {}
    section: dict[str, list[Value]] = {}
    image = section
    label = ""
    for line in text.split("\n"):
        line = re.split("[#;]", line)[0].strip()
        if line == "[image]":
            section = image = {}
        elif line.startswith("["):
            section = {} if line == "[externals]" else dict(image)
            name = line.strip("[]").rpartition("/")[2]
            tree[f"{name}_{len(tree)}" if name in tree else name] = section  # type: ignore[assignment]
        elif line[:1].isalpha():
            label = line
            section[label] = []
        else:
            section.setdefault(label, []).extend(line.split())
    return tree


def from_npz(data: bytes) -> Tree:
    """The small arrays of `numpy.savez`. Pickled objects are never loaded."""
    tree = {}
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            for member in archive.infolist()[:_MOST_ARRAYS]:
                if member.filename.endswith(".npy") and member.file_size <= _MOST_ARRAY_BYTES:
                    with archive.open(member) as file, suppress(ValueError, MemoryError):
                        tree[member.filename.removesuffix(".npy")] = as_words(np.lib.format.read_array(file))
    except (zipfile.BadZipFile, zlib.error, EOFError):
        raise InputError("it is a ZIP archive that is cut off or damaged") from None
    except (RuntimeError, NotImplementedError):
        tree = {}
    if not tree:
        raise InputError(f"{NO_CALIBRATION}: it is a ZIP archive without plain NumPy arrays")
    return tree


def _from_xml(text: str) -> Value:
    if "<!ENTITY" in text:
        raise InputError("it declares XML entities, which no calibration does")
    _require_few(text.count("<"))
    try:
        return _element(ElementTree.fromstring(text.lstrip()), 1)
    except ElementTree.ParseError as error:
        raise InputError(f"it is not valid XML: {error}") from None


def _element(element: ElementTree.Element, depth: int) -> Value:
    _require_shallow(depth)
    if not len(element):
        words: list[Value] = [*(element.text or "").replace('"', " ").split(maxsplit=MOST_VALUES)]
        _require_few(len(words))
        return words[0] if len(words) == 1 else words
    children: dict[str, list[Value]] = {}
    for child in element:
        children.setdefault(child.tag.rpartition("}")[2], []).append(_element(child, depth + 1))
    if "_" in children:  # the items of OpenCV's lists
        return children["_"]
    return {tag: _repeated(values) for tag, values in children.items()}


def _repeated(values: list[Value]) -> Value:
    """XML has lists as elements of the same name."""
    if all(value == values[0] for value in values):
        return values[0]
    is_list = all(isinstance(value, dict) and "data" not in value for value in values)
    return values if is_list else Conflict()


def _require_shallow(depth: int) -> None:
    if depth > _DEEPEST:
        raise InputError("it is nested too deeply for a calibration")


def _map(pairs: Iterable[tuple[Value, Value]]) -> Tree:
    entries: Tree = {}
    for key, value in pairs:
        earlier = entries.setdefault(str(key), value)
        if isinstance(earlier, dict) and isinstance(value, dict) and "data" not in value and earlier != value:
            entries[str(key)] = _map([*earlier.items(), *value.items()])
        elif earlier != value:
            entries[str(key)] = Conflict()
    return entries
