"""A spec as a JSON file. docs/formats.md describes the fields."""

from __future__ import annotations

import json
import os
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np

from slpattern.errors import InputError
from slpattern.files.formats import file_format
from slpattern.files.text import read_text
from slpattern.pattern.chessboards import Charuco, Chessboard
from slpattern.pattern.descriptions import is_description, parse_description
from slpattern.pattern.design import design
from slpattern.pattern.label import is_label, parse_label
from slpattern.pattern.notation import parse_pitch_mm
from slpattern.pattern.pattern import DEFAULT_MARK, Pattern
from slpattern.pattern.placement import Paper, Placement, Projector, Screen
from slpattern.pattern.shape import Shape
from slpattern.pattern.spec import Spec

FORMAT = "slpattern spec"
# 2 added screens and shapes, and 3 chessboards and ChArUco. A spec is written in the oldest that holds it.
VERSION = 3
SUFFIX = ".json"
MAX_SPEC_BYTES = 8 << 20  # twice the symbols of the largest pattern, in UTF-32

_PLACEMENTS: dict[str, type[Placement]] = {"paper": Paper, "projector": Projector, "screen": Screen}
_BOARDS: dict[str, type[Chessboard]] = {"chessboard": Chessboard, "charuco": Charuco}
_PATTERN_KEYS = ("cols", "rows", "mark", "checksum", "construction")
_MEASURED = "measured_cell_mm"
_MARK_DIGITS = 12  # some JSON tools keep only 15 digits of 1/3
_CHANGED = "it was changed after it was written"


def load_spec(source: str | os.PathLike[str]) -> Spec:
    """The spec in a JSON file, or the one that a printed label such as "SLP1-18x26-10mm-A4-M0-…" stands for.

    A board of another program is described like "chessboard-10x7-25mm" or "charuco-11x8-20mm-15mm-5X5_100".
    Raises `InputError` for a file that is no spec, was changed or is from a newer release, and for a label
    with a typo.
    """
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a spec is loaded from a file's name or a label, not from {type(source).__name__}")
    name = os.fspath(source)
    if names_a_spec(name) and not name.lower().endswith(SUFFIX):
        return _from_word(name)
    if kind := file_format(source):
        raise InputError(
            f"{source} is a {kind} file, not a spec; give the {SUFFIX} file that was written with the "
            "pattern, or the label printed on the board"
        )
    text = read_text(source, most_bytes=MAX_SPEC_BYTES)
    try:
        return parse_spec(text)
    except InputError as error:
        raise InputError(f"{source} cannot be used as a spec: {error}") from None


def names_a_spec(name: str) -> bool:
    """Whether a name among those of images is meant as a spec: a .json file, a label or a description."""
    return name.lower().endswith(SUFFIX) or (_is_word(name) and not os.path.exists(name))


def _is_word(text: str) -> bool:
    return is_label(text) or is_description(text)


def _from_word(text: str) -> Spec:
    return Spec(*parse_label(text)) if is_label(text) else Spec(*parse_description(text))


def spec_path(export: str | os.PathLike[str]) -> Path:
    """The spec that lies beside an exported picture."""
    return Path(export).with_suffix(SUFFIX)


def format_spec(spec: Spec) -> str:
    """The text of a spec file, with a line for each field."""
    kind = next(name for name, shape in _PLACEMENTS.items() if isinstance(spec.placement, shape))
    placement = {"kind": kind} | asdict(spec.placement)
    head = {"format": FORMAT, "version": _oldest_version(spec), "label": spec.label}
    shape = {"shape": spec.shape.offsets.tolist()} if spec.shape else {}
    return _laid_out(head | {"placement": placement, "pattern": _entry(spec.pattern)} | shape, "") + "\n"


def _oldest_version(spec: Spec) -> int:
    if isinstance(spec.pattern, Chessboard):
        return 3
    return 2 if spec.shape or isinstance(spec.placement, Screen) else 1


def _entry(pattern: Pattern | Chessboard) -> dict[str, Any]:
    if isinstance(pattern, Chessboard):
        return {"kind": "charuco" if isinstance(pattern, Charuco) else "chessboard"} | asdict(pattern)
    entry = {key: getattr(pattern, key) for key in _PATTERN_KEYS}
    if pattern.construction["kind"] != "design":
        entry["symbols"] = [(row + ord("0")).tobytes().decode() for row in pattern.symbols]
    return entry


def parse_spec(text: str) -> Spec:
    """The spec in the text of a spec file, or of a file that holds only a label."""
    if _is_word(text):
        return _from_word(text)
    content = _json(text)
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError(
            f'it lacks "format": "{FORMAT}"; a spec is the .json file that is saved beside a pattern'
        )
    version = content.get("version")
    if isinstance(version, int) and version > VERSION:
        raise InputError(
            f"it has version {version}, and this slpattern reads up to {VERSION}; upgrade slpattern"
        )
    _require(content, "the file", ("format", "version", "label", "placement", "pattern"), ("shape",))
    if version not in range(1, VERSION + 1):
        raise InputError(f'"version" must be from 1 to {VERSION}, not {version!r:.40}')
    shape = Shape(content["shape"]) if "shape" in content else None
    entry = content["pattern"]
    pattern = _board(entry) if isinstance(entry, dict) and "kind" in entry else _pattern(entry)
    spec = Spec(pattern, _placement(content["placement"]), shape)
    if spec.label != content["label"]:
        raise InputError(
            f'{_CHANGED}, and no longer agrees with its label. Only "{_MEASURED}" may be edited: put the '
            "pitch of the print there, or generate a new pattern"
        )
    return spec


def _laid_out(value: Any, indent: str) -> str:
    """JSON in which lists of numbers stay on one line."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        lines = [f"{inner}{json.dumps(key)}: {_laid_out(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], str | list):
        return "[\n" + ",\n".join(inner + json.dumps(item) for item in value) + f"\n{indent}]"
    return json.dumps(value)


def _json(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats, parse_float=_number)
    except json.JSONDecodeError as error:
        curly = any(quote in text for quote in "“”„")
        cause = "it has curly quotes where JSON needs straight ones" if curly else error.msg.lower()
        raise InputError(
            f"it is not valid JSON (line {error.lineno}, column {error.colno}: {cause})"
        ) from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError("it is nested too deeply, or has a number that is too long") from None


def _number(text: str) -> float:
    """Some tools write 18 as 18.0."""
    value = float(text)
    return int(value) if value.is_integer() else value


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for key, value in pairs:
        if key in content:
            raise InputError(f"{key!r:.40} is given twice")
        content[key] = value
    return content


def _require(entry: Any, name: str, keys: tuple[str, ...], optional: tuple[str, ...] = ()) -> None:
    """Unknown keys are refused, or a misspelt measured pitch would be ignored without a word."""
    if not isinstance(entry, dict):
        raise InputError(f"{name} must be a JSON object")
    for key in entry:
        if key not in keys + optional:
            raise InputError(
                f"{name} has the unknown field {key!r:.40}; it may have {', '.join(keys + optional)}"
            )
    for key in keys:
        if key not in entry:
            raise InputError(f'{name} lacks the field "{key}"')


def _placement(entry: Any) -> Placement:
    kind = entry.get("kind") if isinstance(entry, dict) else None
    if not isinstance(kind, str) or kind not in _PLACEMENTS:
        raise InputError('"placement" needs a "kind" that is "paper" or "projector", or "screen"')
    names = tuple(field.name for field in fields(_PLACEMENTS[kind]))
    optional = tuple(name for name in names if name == _MEASURED)
    _require(entry, '"placement"', ("kind", *(name for name in names if name != _MEASURED)), optional)
    values = {name: entry[name] for name in names if name in entry}
    measured = values.get(_MEASURED)
    if isinstance(measured, str):
        values[_MEASURED] = parse_pitch_mm(measured)
    elif isinstance(measured, int | float):
        values[_MEASURED] = measured, measured
    return _PLACEMENTS[kind](**values)


def _board(entry: dict[str, Any]) -> Chessboard:
    kind = entry["kind"]
    if not isinstance(kind, str) or kind not in _BOARDS:
        raise InputError('the "kind" of a "pattern" must be "chessboard" or "charuco"')
    names = tuple(field.name for field in fields(_BOARDS[kind]))
    _require(entry, '"pattern"', ("kind", *names))
    return _BOARDS[kind](**{name: entry[name] for name in names})


def _pattern(entry: Any) -> Pattern:
    _require(entry, '"pattern"', _PATTERN_KEYS, ("symbols",))
    construction, mark = entry["construction"], entry["mark"]
    if isinstance(mark, float) and round(mark - DEFAULT_MARK, _MARK_DIGITS) == 0:
        mark = DEFAULT_MARK
    kind = construction.get("kind") if isinstance(construction, dict) else None
    if kind == "design":
        pattern = design(cols=entry["cols"], rows=entry["rows"], member=construction.get("member"), mark=mark)
    elif kind in ("family", "symbols"):
        pattern = Pattern(_symbols(entry.get("symbols")), mark=mark, construction=construction)
    else:
        raise InputError('"construction" needs a "kind" that is "design", "family" or "symbols"')
    for key in ("cols", "rows", "checksum", "construction"):
        if getattr(pattern, key) != entry[key]:
            raise InputError(f'{_CHANGED}: its "{key}" does not fit the symbols that it describes')
    return pattern


def _symbols(rows: Any) -> np.ndarray:
    valid = isinstance(rows, list) and all(isinstance(row, str) and not row.strip("0123") for row in rows)
    if not valid or len({len(row) for row in rows}) != 1:
        raise InputError('"symbols" must be a list of equally long strings of the digits 0 to 3')
    return np.frombuffer("".join(rows).encode(), np.uint8).reshape(len(rows), len(rows[0])) - ord("0")
