"""The six axes against their tolerances, large enough to read from across a room."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from PyQt6.QtCore import QLineF, QRectF, Qt
from PyQt6.QtGui import QColor, QFontMetrics, QPainter, QPaintEvent, QPalette, QPen, QResizeEvent
from PyQt6.QtWidgets import QGridLayout, QWidget

from slpattern import Alignment, InputError, TrackedFrame
from slpattern_gui.library import notation
from slpattern_gui.theme import Role, colour
from slpattern_gui.widgets.controls import Text
from slpattern_gui.widgets.layouts import stack

_MEANINGS = {"x": "right", "y": "down", "z": "away", "rx": "about x", "ry": "about y", "rz": "about z"}
_UNITS = (" mm",) * 3 + ("°",) * 3
_GAUGE_PX, _GAUGE_REACH = 10, 2.5  # it ends at so many tolerances
_BAND_ALPHA = 110
_INSET_PX, _GAP_PX = 12, 18
_LETTER_PX = (12, 44)
_UNDETERMINED, _NO_VALUE = "undetermined", "–"


class Tolerances(NamedTuple):
    """Three limits each, infinite for none."""

    tolerance_mm: np.ndarray
    tolerance_deg: np.ndarray

    @classmethod
    def parse(cls, shifts: str, angles: str) -> Tolerances:
        """Each is one number, three with spaces between them, or empty."""
        limits = [[*map(notation.parse_number, text.split())] or [math.inf] for text in (shifts, angles)]
        if any(len(each) not in (1, 3) or min(each) <= 0 for each in limits):
            raise InputError("a tolerance is one number above 0, or three with spaces between them")
        return cls(*(np.broadcast_to(each, 3) for each in limits))

    @property
    def limits(self) -> np.ndarray:
        """(6,)."""
        return np.concatenate(self)

    def judged(self, frame: TrackedFrame) -> TrackedFrame:
        """With the flags that these give it."""
        found, limits = frame.alignment, self._asdict()
        return replace(frame, within_tolerance=found.within(**limits), exceeded=found.exceeded(**limits))


class _Gauge(QWidget):
    """A band for the tolerance, and a bar from zero in the colour of the number."""

    def __init__(self, number: QWidget) -> None:
        super().__init__()
        self._number, self.share = number, math.nan
        """The value over its tolerance."""
        self.setFixedHeight(_GAUGE_PX)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        middle, height = self.width() / 2, self.height()
        unit, band = middle / _GAUGE_REACH, QColor(colour(Role.PlaceholderText))
        band.setAlpha(_BAND_ALPHA)
        with QPainter(self) as painter:
            painter.fillRect(QRectF(0, height / 2 - 1, self.width(), 2), colour(Role.Mid))
            if math.isfinite(self.share):
                ink = self._number.palette().color(QPalette.ColorRole.WindowText)
                end = middle + min(max(self.share * unit, 2 - middle), middle - 2)
                painter.fillRect(QRectF(middle - unit, 0, 2 * unit, height), band)
                painter.setPen(QPen(ink, 4))
                painter.drawLines([QLineF(middle, height / 2, end, height / 2), QLineF(end, 0, end, height)])


class Tile(QWidget):
    """One axis."""

    def __init__(self, name: str, unit: str) -> None:
        super().__init__()
        self._name, self._unit = name, unit
        self.in_camera = True
        """Whether the axes are a camera's, and so have directions that can be named."""
        self.heading, self.number = Text(kind="muted"), Text()
        self._gauge = _Gauge(self.number)
        for text in (self.heading, self.number):
            text.setWordWrap(False)
            text.setAlignment(Qt.AlignmentFlag.AlignCenter)
        stack(self, self.heading, self.number, self._gauge).setSpacing(0)
        self.show_value(math.nan, math.nan, math.inf, _NO_VALUE)

    def show_value(self, value: float, sigma: float, limit: float, otherwise: str, old: bool = False) -> None:
        """`otherwise` stands in place of a value that is NaN. An `old` value is grey."""
        known, judged = math.isfinite(value), math.isfinite(limit)
        heading = f"{self._name}, {_MEANINGS[self._name]}" if self.in_camera else self._name
        self.heading.say(f"{heading}   ± {max(sigma, 0.01):.2f}" if known else heading)
        if known:
            kind = "" if not judged else "bad" if abs(value) > limit else "good"
            self.number.say(f"{value:+z.2f}{self._unit}".replace("-", "−"), "muted" if old else kind)
        else:
            self.number.say(otherwise, "muted" if old or otherwise == _NO_VALUE else "warning")
        self._gauge.share = value / limit if judged else math.nan
        self._gauge.update()


class AxesBoard(QWidget):
    """The shifts above the angles, and a line that judges them."""

    def __init__(self) -> None:
        super().__init__()
        self.tiles = {name: Tile(name, unit) for name, unit in zip(_MEANINGS, _UNITS, strict=True)}
        self.verdict = Text()
        self.verdict.setFixedHeight(2 * self.fontMetrics().lineSpacing() + 2)
        self.verdict.setAlignment(Qt.AlignmentFlag.AlignCenter)
        grid = QGridLayout(self)
        grid.setContentsMargins(_INSET_PX, _INSET_PX // 2, _INSET_PX, 0)
        grid.setHorizontalSpacing(_GAP_PX)
        for index, tile in enumerate(self.tiles.values()):
            grid.addWidget(tile, *divmod(index, 3))
            grid.setColumnStretch(index % 3, 1)
        grid.addWidget(self.verdict, 2, 0, 1, 3)

    def show_alignment(self, found: Alignment, tolerances: Tolerances, whose: str, *, old: bool) -> None:
        """`whose` opens the verdict. An `old` reading may no longer hold, so it is neither green nor red."""
        for (name, value, sigma, _), limit in zip(found.axes(), tolerances.limits.tolist(), strict=True):
            self.tiles[name].show_value(
                value, sigma, limit, _UNDETERMINED if name in found.undetermined else _NO_VALUE, old
            )
        words, kind = _verdict(found, tolerances)
        self.verdict.say(f"{whose}: {words}", "muted" if old else kind)

    def show_nothing(self, words: str, kind: str = "muted") -> None:
        for tile in self.tiles.values():
            tile.show_value(math.nan, math.nan, math.inf, _NO_VALUE)
        self.verdict.say(words, kind)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        font = self.font()
        font.setPixelSize(_LETTER_PX[1])
        share = (self.width() / 3 - _GAP_PX - _INSET_PX) / QFontMetrics(font).horizontalAdvance(_UNDETERMINED)
        font.setPixelSize(int(np.clip(share * _LETTER_PX[1], *_LETTER_PX)))
        for tile in self.tiles.values():
            tile.number.setFont(font)


def _verdict(found: Alignment, tolerances: Tolerances) -> tuple[str, str]:
    if not found:
        return f"no result, since {found.reason.rstrip('.')}.", "bad"
    within = found.within(**tolerances._asdict())
    if within is None:
        unknown = ", ".join(found.undetermined)
        return (
            (f"no verdict, since this shape cannot show {unknown}.", "warning")
            if unknown
            else ("no tolerance is set.", "")
        )
    if within:
        return "within tolerance.", "good"
    return f"beyond tolerance in {', '.join(found.exceeded(**tolerances._asdict()))}.", "bad"
