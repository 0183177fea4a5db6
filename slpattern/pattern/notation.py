"""Numbers, sizes and paper names, as people type them."""

from __future__ import annotations

import re
import unicodedata

from slpattern.errors import InputError

MM_PER_INCH = 25.4

PAPERS_MM = {
    "A0": (841.0, 1189.0),
    "A1": (594.0, 841.0),
    "A2": (420.0, 594.0),
    "A3": (297.0, 420.0),
    "A4": (210.0, 297.0),
    "A5": (148.0, 210.0),
    "Letter": (215.9, 279.4),
    "Legal": (215.9, 355.6),
    "Tabloid": (279.4, 431.8),
}

_MM_PER_UNIT = {"": 1.0, "mm": 1.0, "cm": 10.0, "m": 1000.0, "in": MM_PER_INCH, '"': MM_PER_INCH}
_NUMBER = r"(?:\d{1,9}(?:[.,]\d*)?|[.,]\d+)"
_LENGTH = rf'({_NUMBER})(mm|cm|m|in|"|)'
_FRACTION = re.compile(rf"({_NUMBER})(?:/([1-9]\d{{0,8}}))?")


def tidy(text: str) -> str:
    """Lower case, with full-width characters made plain and every sign for "times" made an x."""
    return re.sub("[×✕✖*х]", "x", unicodedata.normalize("NFKC", text).lower()).strip()


def parse_number(text: str) -> float:
    """A number without a sign: "7.5", "7,5" or "1/3"."""
    match = _FRACTION.fullmatch(_without_gaps(text))
    if not match:
        raise InputError(f"{text!r} is not a positive number such as 7.5")
    return _value(match[1]) / int(match[2] or 1)


def parse_pixels(text: str) -> float:
    """A number of pixels: "16" or "16px"."""
    return parse_number(tidy(text).removesuffix("px"))


def parse_mm(text: str) -> float:
    """A length in millimetres, unless it names another unit: "7,5", "7.5 mm", "2cm", "0.5in"."""
    match = re.fullmatch(_LENGTH, _without_gaps(text))
    if not match:
        raise InputError(f"{text!r} is not a positive length such as 7.5 or 7.5mm")
    return _millimetres(match[1], match[2])


def parse_size_mm(text: str) -> tuple[float, float]:
    """Two lengths in millimetres: "500x700", "8,5 × 11 in"."""
    match = re.fullmatch(f"{_LENGTH}x{_LENGTH}", _without_gaps(text))
    if not match:
        raise InputError(f"{text!r} is not a size such as 500x700 (millimetres) or 13x19in")
    return _millimetres(match[1], match[2] or match[4]), _millimetres(match[3], match[4] or match[2])


def parse_pitch_mm(text: str) -> tuple[float, float]:
    """A length for both axes, or one for each: "9,96", "9.96x9.98"."""
    if "x" in tidy(text):
        return parse_size_mm(text)
    return parse_mm(text), parse_mm(text)


def parse_size(text: str) -> tuple[int, int]:
    """Two whole numbers, the width first: "1920x1080", "1920X1080", "1920 × 1080"."""
    match = re.fullmatch(r"(\d{1,9})[x,](\d{1,9})(?:px)?", _without_gaps(text))
    if not match:
        raise InputError(f"{text!r} is not a size such as 1920x1080")
    return int(match[1]), int(match[2])


def parse_paper(text: str) -> tuple[float, float]:
    """(width, height) in millimetres of a paper's name, which means upright, or of a size."""
    name = re.sub(r"^(us|din|iso)|[\s_-]", "", tidy(text))
    for known, size in PAPERS_MM.items():
        if name == known.lower():
            return size
    try:
        return parse_size_mm(text)
    except InputError:
        raise InputError(
            f"unknown paper {text!r}; give {', '.join(PAPERS_MM)}, or a size such as 500x700 or 13x19in"
        ) from None


def paper_name(size_mm: tuple[float, float]) -> str | None:
    """The name of a paper that has this size, either way up."""
    upright = tuple(sorted(size_mm))
    return next((name for name, size in PAPERS_MM.items() if size == upright), None)


def format_number(value: float) -> str:
    """The shortest text without an exponent that keeps six decimals."""
    return f"{value:.6f}".rstrip("0").rstrip(".")


def format_size(size: tuple[float, ...], *, by: str = "×") -> str:
    """Two numbers, the width first."""
    return by.join(map(format_number, size))


def _without_gaps(text: str) -> str:
    """Drops spaces, but for those between digits: "7 5" must not become 75."""
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(tidy(text).split()))


def _value(number: str) -> float:
    return float(number.replace(",", "."))


def _millimetres(number: str, unit: str) -> float:
    return round(_value(number) * _MM_PER_UNIT[unit], 6)
