"""Text as a tree of words, lists and maps. It is parsed and never evaluated, in a time that is linear in its
length.

OpenCV's own reader is not used, since it never returns from some damaged files.
"""

from __future__ import annotations

import re
import tomllib
from xml.etree import ElementTree

import yaml

from slpattern.errors import InputError

Value = str | list["Value"] | dict[str, "Value"]

MOST_VALUES = 500_000  # OpenCV's sample can add every corner of every view, and stays below this
_MOST_TOML = 500_000  # characters; a hundred cameras take a tenth of that
_MOST_DOTS = 100  # in a line of TOML, before any "=": a key's parts cost their number squared
_DEEPEST = 8  # a matrix of one of several cameras has five levels
_NO_CALIBRATION = "it is not a calibration in any format that slpattern reads"
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_YAML_DIRECTIVE = re.compile(r"^[ \t]*%YAML.*$", re.MULTILINE)  # OpenCV's "%YAML:1.0" is not YAML
_KEY_WITHOUT_GAP = re.compile(r"^([ \t]*+\w++):(?=[^\s:])", re.MULTILINE)  # which OpenCV accepts
_FIRST_LINE = re.compile(r"^[ \t]*+([^#\s].*)", re.MULTILINE)
_TOML_START = re.compile(r"""\[\[?[\w."' -]*[a-z][\w."' -]*\]|[\w."-]+\s*=""")
_STRING_OR_COMMENT = re.compile(r'("(?:[^"\\\n]|\\.)*+"?)|//.*|/\*(?s:.*?)(?:\*/|\Z)')
_MRCAL_INPUTS = re.compile(r"'optimization_inputs'\s*+:\s*+b?'[^']*+'\s*+,?")  # megabytes of base 85


def parse(text: str) -> dict[str, Value]:
    """Whichever syntax it has. mrcal's Python literals are YAML too."""
    start = (match[1] if (match := _FIRST_LINE.search(text)) else "")[:200]
    if start.startswith("<"):
        tree = _from_xml(text)
    elif _TOML_START.match(start):
        tree = _from_toml(text)
    elif start.startswith(("{", "//", "/*")) and "'lensmodel'" not in text:
        tree = _from_yaml(_STRING_OR_COMMENT.sub(lambda found: found[1] or "\n" * found[0].count("\n"), text))
    else:
        tree = _from_yaml(_MRCAL_INPUTS.sub("", text))
    if not isinstance(tree, dict):
        raise InputError(_NO_CALIBRATION)
    return tree


def _from_toml(text: str) -> Value:
    if len(text) > _MOST_TOML or any(
        line.partition("=")[0].count(".") > _MOST_DOTS for line in text.split("\n")
    ):
        raise InputError(f"it is too large: a calibration in TOML may have {_MOST_TOML:,} characters at most")
    try:
        return _as_words(tomllib.loads(text), 1)
    except RecursionError:
        raise InputError("it is nested too deeply for a calibration") from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"it is not valid TOML: {error!s:.120}") from None


def _as_words(value: object, depth: int) -> Value:
    _require_shallow(depth)
    if isinstance(value, dict):
        return {key: _as_words(item, depth + 1) for key, item in value.items()}
    return [_as_words(item, depth + 1) for item in value] if isinstance(value, list) else str(value)


def _require_few(count: int) -> None:
    if count > MOST_VALUES:
        raise InputError(f"it is too large: a calibration may have {MOST_VALUES:,} values at most")


def _from_yaml(text: str) -> Value:
    """Built from the parser's events, so that tags and aliases can do nothing and every scalar stays text."""
    plain = _KEY_WITHOUT_GAP.sub(r"\1: ", _YAML_DIRECTIVE.sub("", text)).expandtabs(2).replace("\xa0", " ")
    stack: list[list[Value]] = [[]]
    try:
        for count, event in enumerate(yaml.parse(plain, _LOADER)):
            _require_few(count)
            if isinstance(event, yaml.SequenceStartEvent) and len(stack) == 1:
                raise InputError(_NO_CALIBRATION)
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
        _require_shallow(
            _DEEPEST + ("nesting depth" in str(error))
        )  # libyaml looks ahead, and has a limit too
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
