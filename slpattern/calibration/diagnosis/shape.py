"""The measured board, in a sentence and in a picture."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from slpattern.compute.grid import Grid
from slpattern.geometry.findings import Finding
from slpattern.geometry.target import on_plane
from slpattern.plots.calibration import draw_board

_NOTABLE_CELLS = 0.002  # 0.02 mm on a usual board
_NOTABLE_STRETCH = 2e-4
_SURE_SIGMAS = 3.0
_MISSCALED = 0.004  # more stretch than paper gets from damp: the printer has changed the scale


@dataclass(frozen=True, eq=False)
class BoardReport:
    seen: Grid
    """The part that the views show, in cells."""
    nodes_mm: np.ndarray
    """(nodes, 3) as measured."""
    pitch_mm: np.ndarray
    """(2,) as designed."""
    flex_mm: float
    """How much its height usually differs from that in one view, from end to end."""
    stretch_sigma: float

    @property
    def stretch(self) -> float:
        """By what share the print's pitch is longer down than across, beyond its design."""
        across, down = np.linalg.norm(self._affine[:2], axis=1) / self.pitch_mm
        return float(down / across - 1)

    def sentence(self, *, beside_advice: bool = False) -> str:
        """Beside the `advice`, it does not repeat that."""
        advised = beside_advice and self._is_stretched(_MISSCALED)
        bow_mm = np.ptp(self._offsets_mm[:, 2])
        slip_mm = np.hypot(*self._offsets_mm[:, :2].T).max()
        notable = {
            f"is bowed by {bow_mm:.2g} mm": bow_mm > self._notable_mm,
            f"flexes by {self.flex_mm:.2g} mm from view to view": self.flex_mm > self._notable_mm,
            f"is misprinted by up to {slip_mm:.2g} mm": slip_mm > self._notable_mm,
            f"is stretched, {self._stretch_in_words}": self._is_stretched(_NOTABLE_STRETCH) and not advised,
        }
        if not any(notable.values()):
            return "The board shows no bow and no misprint."
        *first, last = (fault for fault, shown in notable.items() if shown)
        faults = f"{', '.join(first)} and {last}" if first else last
        return f"The board {faults}; this is allowed for."

    def advice(self, remedy: str) -> list[Finding]:
        if not self._is_stretched(_MISSCALED):
            return []
        text = (
            f"The board is {self._stretch_in_words}. That does the lens no harm, but for true distances, "
            f"{remedy}."
        )
        return [Finding("board_stretched", text, stretch=self.stretch)]

    def draw(self) -> np.ndarray:
        """An RGB picture of the height, with a stroke for each corner's slip within the paper."""
        width, height = np.subtract(self.seen.last, self.seen.first) * self.pitch_mm
        offsets_mm = self._offsets_mm.reshape(*self.seen.counts[::-1], 3)
        return draw_board(offsets_mm, (width, height), self._notable_mm)

    def _is_stretched(self, least: float) -> bool:
        return abs(self.stretch) > max(least, _SURE_SIGMAS * self.stretch_sigma)

    @property
    def _notable_mm(self) -> float:
        return float(_NOTABLE_CELLS * self.pitch_mm[0])

    @property
    def _stretch_in_words(self) -> str:
        ways = "down than across" if self.stretch > 0 else "across than down"
        return f"{abs(self.stretch):.2%} longer {ways}"

    @cached_property
    def _affine(self) -> np.ndarray:
        """(3, 3) the flat grid that is nearest to the nodes: from (u, v, 1) to millimetres."""
        return np.linalg.lstsq(on_plane(self.seen.nodes, 1), self.nodes_mm, None)[0]

    @cached_property
    def _offsets_mm(self) -> np.ndarray:
        return self.nodes_mm - on_plane(self.seen.nodes, 1) @ self._affine
