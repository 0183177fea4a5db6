"""A PDF of headings, paragraphs, tables and pictures, which flow over A4 pages."""

from __future__ import annotations

import io
from collections.abc import Iterator, Sequence

import numpy as np
from PIL import Image
from reportlab.lib.pagesizes import A4
from reportlab.lib.units import mm
from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import Canvas

from slpattern.draw.lettering import draw_text, text_width

Colour = tuple[float, float, float]

_MARGIN = 20 * mm  # leaves the text whole on US Letter too
_WIDTH = A4[0] - 2 * _MARGIN
_TITLE_PT, _HEADING_PT, _TEXT_PT, _TABLE_PT = 18, 12.5, 10, 8.5
_LEADING = 1.38  # of the size of the letters
_GAP = 4 * mm  # between columns, and between pictures
_TALLEST_PICTURE = 110 * mm
_ROOM_AFTER_HEADING = 25 * mm
_INK, _FAINT, _STRIPE = (0.1, 0.1, 0.1), (0.45, 0.45, 0.45), (0.95, 0.95, 0.95)
_VERSION = (1, 5)  # the first in which text can say what it stands for


class Document:
    """Each method adds its part below the last. No text is read as markup."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._file = io.BytesIO()
        self._canvas = Canvas(self._file, pagesize=A4, pdfVersion=_VERSION, pageCompression=True)
        self._canvas.setTitle(title)
        self._canvas.setCreator("slpattern")
        self._y = A4[1] - _MARGIN
        self._lines(title, _TITLE_PT, bold=True)

    def heading(self, text: str, *, colour: Colour = _INK, room: float = _ROOM_AFTER_HEADING) -> None:
        """It starts a new page unless so much room is left for what follows."""
        self._y -= _GAP
        self._make_room(room)
        self._lines(text, _HEADING_PT, bold=True, colour=colour)
        self._y -= _GAP / 4

    def paragraph(self, text: str, *, faint: bool = False) -> None:
        self._lines(text, _TEXT_PT, colour=_FAINT if faint else _INK)
        self._y -= _GAP / 3

    def bullets(self, texts: Sequence[str]) -> None:
        for text in texts:
            self._make_room(_LEADING * _TEXT_PT)
            self._write(0, self._y - _TEXT_PT, "•", _TEXT_PT)
            self._lines(text, _TEXT_PT, indent=_GAP)
            self._y -= _GAP / 4

    def table(self, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        """The first column holds names, which are wrapped. The others hold numbers, set to the right."""
        columns = list(zip(header, *rows, strict=True))
        widths = [_GAP + max(text_width(text, _TABLE_PT, bold=True) for text in each) for each in columns]
        widths[0] = min(widths[0], _WIDTH - sum(widths[1:]))
        for number, row in enumerate(rows):
            names = [*_wrapped(row[0], _TABLE_PT, widths[0] - _GAP / 2)] or [""]
            if self._make_room((len(names) + 1) * _LEADING * _TABLE_PT) or not number:
                self._row(header[:1], header[1:], widths, bold=True, striped=False)
            self._row(names, row[1:], widths, bold=False, striped=number % 2 == 0)
        self._y -= _GAP / 2

    def pictures(self, heading: str, pictures: Sequence[tuple[str, np.ndarray]]) -> None:
        """RGB pictures with their titles, two abreast."""
        width = (_WIDTH - _GAP) / 2
        for first in range(0, len(pictures), 2):
            pair = pictures[first : first + 2]
            scales = [min(width / each.shape[1], _TALLEST_PICTURE / each.shape[0]) for _, each in pair]
            height = max(scale * each.shape[0] for scale, (_, each) in zip(scales, pair, strict=True))
            height += _LEADING * _TEXT_PT
            if not first:
                self.heading(heading, room=height + 2 * _HEADING_PT)
            self._make_room(height)
            for x, scale, (title, picture) in zip((0, width + _GAP), scales, pair, strict=False):
                self._write(x, self._y - _TEXT_PT, next(_wrapped(title, _TEXT_PT, width)), _TEXT_PT)
                down, across = scale * np.array(picture.shape[:2])
                bottom = self._y - _LEADING * _TEXT_PT - down
                self._canvas.drawImage(
                    ImageReader(Image.fromarray(picture)), _MARGIN + x, bottom, across, down
                )
            self._y -= height + _GAP

    def finish(self) -> bytes:
        """The file."""
        self._end_page()
        self._canvas.save()
        return self._file.getvalue()

    def _row(
        self,
        names: Sequence[str],
        numbers: Sequence[str],
        widths: Sequence[float],
        *,
        bold: bool,
        striped: bool,
    ) -> None:
        line = _LEADING * _TABLE_PT
        if striped:
            self._canvas.setFillColorRGB(*_STRIPE)
            self._canvas.rect(_MARGIN, self._y, sum(widths), -line * len(names), stroke=0, fill=1)
        for number, name in enumerate(names):
            self._write(_GAP / 4, self._y - _TABLE_PT - number * line, name, _TABLE_PT, bold=bold)
        for text, end in zip(numbers, np.cumsum(widths)[1:], strict=True):
            x = end - _GAP / 4 - text_width(text, _TABLE_PT, bold=bold)
            self._write(x, self._y - _TABLE_PT, text, _TABLE_PT, bold=bold)
        self._y -= line * len(names)

    def _lines(
        self, text: str, size: float, *, bold: bool = False, colour: Colour = _INK, indent: float = 0
    ) -> None:
        for line in _wrapped(text, size, _WIDTH - indent, bold=bold):
            self._make_room(_LEADING * size)
            self._write(indent, self._y - size, line, size, bold=bold, colour=colour)
            self._y -= _LEADING * size

    def _write(
        self, x: float, y: float, text: str, size: float, *, bold: bool = False, colour: Colour = _INK
    ) -> None:
        self._canvas.setFillColorRGB(*colour)
        draw_text(self._canvas, _MARGIN + x, y, text, size, bold=bold)

    def _make_room(self, height: float) -> bool:
        """Whether that took a new page."""
        if self._y - height >= _MARGIN:
            return False
        self._end_page()
        self._y = A4[1] - _MARGIN
        return True

    def _end_page(self) -> None:
        footer = f"{self._title}, page {self._canvas.getPageNumber()}"
        self._write(0, _MARGIN * 0.6, footer, _TABLE_PT, colour=_FAINT)
        self._canvas.showPage()


def _wrapped(text: str, size: float, width: float, *, bold: bool = False) -> Iterator[str]:
    """Lines that end at a space, or within a word that is longer than a line."""
    while text:
        ends = np.cumsum([text_width(letter, size, bold=bold) for letter in text[: int(width)]])
        count = max(1, int(np.searchsorted(ends, width, "right")))
        if count < len(text) and " " in text[1 : count + 1]:
            count = text.rindex(" ", 1, count + 1)
        yield text[:count]
        text = text[count:].lstrip(" ")
