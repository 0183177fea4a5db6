"""The label on a print: one word that rebuilds the spec, such as SLP1-18x26-10mm-A4-M0-3F9A61.

Its parts are the format, the cells across and down, the cell's size, the paper or frame, the pattern, any
settings that are not the default, and a check. Labels are on paper for good, so none of this can change.
"""

from __future__ import annotations

import base64
import hashlib
import re
from dataclasses import replace

import numpy as np

from slpattern.errors import InputError
from slpattern.pattern.conversion import unchecked_pattern
from slpattern.pattern.design import design
from slpattern.pattern.notation import (
    PAPERS_MM,
    format_number,
    format_size,
    paper_name,
    parse_number,
    parse_paper,
    parse_size,
    tidy,
)
from slpattern.pattern.pattern import DEFAULT_MARK, Pattern
from slpattern.pattern.placement import (
    CELL_PX_RANGE,
    DEFAULT_MARGIN_MM,
    Paper,
    Placement,
    Projector,
    Screen,
    checked_count,
)

LABEL_VERSION = 2  # only a screen's label needs it; all others stay at 1
MAX_LETTERS = 480  # for the pattern's part: three lines at the foot of an A4 sheet hold them legibly
MAX_SPELLED_CELLS = MAX_LETTERS * 5 // 2  # a letter has five bits, and a cell two

_CHECK_DIGITS = 6  # one typo in 16 million gets through
_NOT_SPELLED = "OWN"
_SIDEWAYS = "L"
_SYMBOL_BITS = np.array([1, 0], np.uint8)  # the high bit first
_DASHES = re.compile(r"[\u2010-\u2015\u2212]")
_LOOKALIKE_DIGITS = str.maketrans("oil", "011")
_LOOKALIKE_LETTERS = str.maketrans("018", "oib")  # base 32 has no 0, 1 or 8
_START = re.compile(r"slp(\d{1,4})-")
_NUMBER = r"\d{1,9}(?:[.,]\d{1,20})?"
_FAMILY = rf"[a-z\d._=:,+]{{1,{MAX_LETTERS}}}"
_GRAMMAR = re.compile(
    rf"slp[12]-(?P<cols>\d{{1,4}})x(?P<rows>\d{{1,4}})-(?P<cell>{_NUMBER})(?P<unit>mm|px)-(?P<ground>[a-z\d.,]+)"
    rf"-(?P<source>m\d{{1,3}}|f:{_FAMILY}|s[a-z\d]+|own)"
    rf"(?:-mark(?P<mark>{_NUMBER}))?(?:-margin(?P<margin>{_NUMBER}))?(?:-at(?P<at>\d{{1,5}}x\d{{1,5}}))?"
    rf"(?:-pixel(?P<pixel>{_NUMBER}))?-(?P<check>[\da-foil]{{{_CHECK_DIGITS}}})",
    re.ASCII,
)
_EXAMPLE = "SLP1-18x26-10mm-A4-M0-" + "X" * _CHECK_DIGITS


def make_label(pattern: Pattern, placement: Placement) -> str:
    """The label of a spec. A measured pitch is no part of it, since it is measured after printing."""
    parts = [f"SLP{LABEL_VERSION if isinstance(placement, Screen) else 1}", f"{pattern.cols}x{pattern.rows}"]
    if isinstance(placement, Paper):
        parts += [f"{format_number(placement.cell_mm)}mm", _paper_part(placement.size_mm)]
    else:
        parts += [f"{placement.cell_px}px", format_size(placement.size_px, by="x")]
    body = "-".join([*parts, _source_part(pattern), *_settings(pattern, placement)])
    digest = hashlib.sha256(f"{body}-{pattern.checksum}".encode()).hexdigest()
    return f"{body}-{digest[:_CHECK_DIGITS].upper()}"


def label_is_enough(pattern: Pattern) -> bool:
    """Whether the label rebuilds the pattern, as it does for all but large arrays of the user's own."""
    return _source_part(pattern) != _NOT_SPELLED


def is_label(text: str) -> bool:
    """Whether `text` is meant as a label, however badly it was copied."""
    return bool(_START.match(_plain(text)))


def parse_label(text: str) -> tuple[Pattern, Placement]:
    """What a label stands for. Case, spaces, the kind of dash and a decimal comma do not matter."""
    try:
        return _parsed(_plain(text))
    except InputError as error:
        raise InputError(f"the label {text.strip()[:60]!r} cannot be used: {error}") from None


def _plain(text: str) -> str:
    dashed = _DASHES.sub("-", tidy(text))
    return re.sub(r"^slp[il]-", "slp1-", "".join(dashed.split()))


def _parsed(text: str) -> tuple[Pattern, Placement]:
    start = _START.match(text)
    if start and int(start[1]) > LABEL_VERSION:
        raise InputError("a newer slpattern printed it; upgrade, or check its first part")
    match = _GRAMMAR.fullmatch(text)
    if not match:
        raise InputError(f"a part is missing or mistyped; a label looks like {_EXAMPLE}")
    cells = int(match["cols"]), int(match["rows"])
    pattern = _pattern(match["source"], cells, _number(match["mark"], DEFAULT_MARK))
    placement = _paper(match) if match["unit"] == "mm" else _frame(match, cells)
    label = make_label(pattern, placement).lower()
    if not (label.startswith(text[:5]) and label.endswith(match["check"].translate(_LOOKALIKE_DIGITS))):
        raise InputError(
            "it has a typo, since its last part does not fit the rest; compare it with the print"
        )
    return pattern, placement


def _number(text: str | None, default: float) -> float:
    return default if text is None else parse_number(text)


def _paper_part(size_mm: tuple[float, float]) -> str:
    name = paper_name(size_mm)
    return format_size(size_mm, by="x") if name is None else name + _SIDEWAYS * (size_mm != PAPERS_MM[name])


def _paper(match: re.Match[str]) -> Paper:
    sideways = {f"{name}{_SIDEWAYS}".lower(): size[::-1] for name, size in PAPERS_MM.items()}
    size = sideways.get(match["ground"]) or parse_paper(match["ground"])
    margin = _number(match["margin"], DEFAULT_MARGIN_MM)
    return Paper(size_mm=size, cell_mm=parse_number(match["cell"]), margin_mm=margin)


def _frame(match: re.Match[str], cells: tuple[int, int]) -> Projector | Screen:
    size, cell = (
        parse_size(match["ground"]),
        checked_count("cell_px", parse_number(match["cell"]), CELL_PX_RANGE),
    )
    frame: Projector | Screen = Projector(size_px=size, cell_px=cell)
    if match["pixel"]:
        frame = Screen(size_px=size, cell_px=cell, pixel_mm=_number(match["pixel"], 0))
    return replace(frame, offset_px=parse_size(match["at"])) if match["at"] else frame.centred(cells)


def _settings(pattern: Pattern, placement: Placement) -> list[str]:
    parts = [] if pattern.mark == DEFAULT_MARK else [f"mark{pattern.mark!r}"]
    if isinstance(placement, Paper):
        if placement.margin_mm != DEFAULT_MARGIN_MM:
            parts.append(f"margin{format_number(placement.margin_mm)}")
    elif placement != placement.centred((pattern.cols, pattern.rows)):
        parts.append("at" + format_size(placement.offset_px, by="x"))
    if isinstance(placement, Screen):
        parts.append(f"pixel{placement.pixel_mm!r}")
    return parts


def _source_part(pattern: Pattern) -> str:
    construction = pattern.construction
    if construction["kind"] == "design":
        return f"M{construction['member']}"
    family = str(construction.get("description", "")).replace(" ", ":").replace("-", "_")
    if construction["kind"] == "family" and re.fullmatch(_FAMILY, family, re.ASCII):
        return f"F:{family}"
    if pattern.symbols.size > MAX_SPELLED_CELLS:
        return _NOT_SPELLED
    packed = np.packbits(pattern.symbols[..., None] >> _SYMBOL_BITS & 1)
    return "S" + base64.b32encode(packed.tobytes()).decode().rstrip("=")


def _pattern(source: str, cells: tuple[int, int], mark: float) -> Pattern:
    if source == _NOT_SPELLED.lower():
        raise InputError("its symbols are too many for a label, so only the spec file holds them")
    if source.startswith("m"):
        return design(cols=cells[0], rows=cells[1], member=int(source[1:]), mark=mark)
    if source.startswith("f:"):
        return unchecked_pattern(source[2:], cols=cells[0], rows=cells[1], mark=mark)
    return Pattern.from_symbols(_spelled_symbols(source[1:], cells), mark=mark)


def _spelled_symbols(letters: str, cells: tuple[int, int]) -> np.ndarray:
    cols, rows = cells
    padded = letters.translate(_LOOKALIKE_LETTERS) + "=" * (-len(letters) % 8)
    try:
        bits = np.unpackbits(np.frombuffer(base64.b32decode(padded, casefold=True), np.uint8))
        return (bits[: 2 * cols * rows].reshape(rows, cols, 2) << _SYMBOL_BITS).sum(axis=2)
    except ValueError:
        raise InputError(f"its long part has a typo: it does not spell {cols}×{rows} symbols") from None
