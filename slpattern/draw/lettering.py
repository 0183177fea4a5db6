"""Text in any script on a PDF page. Each letter is set in the first font that has it.

What is drawn also carries its true text, so it can be copied and searched for even where no font has it.
"""

from __future__ import annotations

import os
import threading
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import groupby
from pathlib import Path

import reportlab
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFError, TTFont
from reportlab.pdfgen.canvas import Canvas

_PLAIN, _BOLD, _THEIR_LETTERS = "Helvetica", "Helvetica-Bold", "cp1252"
# Fonts with many scripts that Linux, Windows and macOS install. Only the letters that are used are embedded.
_INSTALLED = (
    *("DejaVuSans.ttf", "NotoSans-Regular.ttf", "DroidSansFallbackFull.ttf", "FreeSerif.ttf"),
    *("arial.ttf", "msyh.ttc", "malgun.ttf", "Nirmala.ttf", "LeelawUI.ttf", "seguisym.ttf"),
    *("Arial Unicode.ttf", "Vera.ttf"),
)
# Fonts that a PDF viewer supplies, by a codec that has the same letters.
_OF_VIEWERS = {"shift_jis": "HeiseiKakuGo-W5", "gbk": "STSong-Light", "euc_kr": "HYGothic-Medium"}
_MISSING = "?"
_RIGHT_TO_LEFT = ("R", "AL")

_registering = threading.Lock()


def text_width(text: str, size: float, *, bold: bool = False) -> float:
    """In the unit of `size`."""
    return sum(pdfmetrics.stringWidth(run, font, size) for font, run in _runs(text, bold))


def draw_text(canvas: Canvas, x: float, y: float, text: str, size: float, *, bold: bool = False) -> None:
    """One line, from the left end of its baseline."""
    runs = list(_runs(text, bold))
    is_exact = "".join(run for _, run in runs) == text and not {*_OF_VIEWERS.values()} & {*dict(runs)}
    if not is_exact:
        canvas.addLiteral(f"/Span <</ActualText <FEFF{text.encode('utf-16-be', 'replace').hex()}>>> BDC")
    line = canvas.beginText(x, y)
    for font, run in runs:
        line.setFont(font, size)
        line.textOut(run)
    canvas.drawText(line)
    if not is_exact:
        canvas.addLiteral("EMC")


def _runs(text: str, bold: bool) -> Iterator[tuple[str, str]]:
    """(font, letters) from left to right."""
    letters = []
    for backwards, group in groupby(unicodedata.normalize("NFC", text), _is_right_to_left):
        letters += [*group][:: -1 if backwards else 1]
    for font, group in groupby(letters, _font_with):
        run = "".join(letter if font else _MISSING for letter in group)
        if font in (None, _PLAIN):
            font = _BOLD if bold else _PLAIN
        yield str(font), run


def _is_right_to_left(letter: str) -> bool:
    return unicodedata.bidirectional(letter) in _RIGHT_TO_LEFT


@cache
def _font_with(letter: str) -> str | None:
    if unicodedata.category(letter) in ("Cc", "Cs"):  # control codes, and bytes of a name that are no text
        return None
    if letter.encode(_THEIR_LETTERS, "ignore"):
        return _PLAIN
    with _registering:
        for font in filter(None, map(_installed, _INSTALLED)):
            if ord(letter) <= 0xFFFF and font.face.charToGlyph.get(ord(letter)):
                return str(font.fontName)
        for codec, name in _OF_VIEWERS.items():
            if letter.encode(codec, "ignore"):
                return _of_viewers(name)
    return None


@cache
def _installed(name: str) -> TTFont | None:
    with suppress(KeyError, OSError, TTFError):
        font = TTFont(f"slpattern-{Path(name).stem}", str(_font_files()[name.casefold()]))
        pdfmetrics.registerFont(font)
        return font
    return None


@cache
def _of_viewers(name: str) -> str:
    pdfmetrics.registerFont(UnicodeCIDFont(name))
    return name


@cache
def _font_files() -> dict[str, Path]:
    folders = (
        Path(reportlab.__file__).with_name("fonts"),
        Path(os.environ.get("WINDIR", "C:/Windows"), "Fonts"),
        *map(Path, ("/usr/share/fonts", "/System/Library/Fonts", "/Library/Fonts")),
    )
    return {
        name.casefold(): Path(parent, name)
        for folder in folders
        for parent, _, names in os.walk(folder)
        for name in names
    }
