"""The measured board, in a sentence and in a picture."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from slpattern.compute.grid import Grid
from slpattern.decode.corners import on_plane
from slpattern.pattern.spec import Spec
from slpattern.plots import drawing

_NOTABLE_CELLS = 0.002  # 0.02 mm on a usual board
_NOTABLE_STRETCH = 2e-4
_MISSCALED = 0.004  # more stretch than paper gets from damp: the printer has changed the scale
_MOST_STROKES = 40  # along a side


@dataclass(frozen=True, eq=False)
class BoardReport:
    spec: Spec
    """With the measured shape."""
    seen: Grid
    """The part that the views show."""
    flex_mm: float
    """How much its height usually differs from that in one view, from end to end."""

    @property
    def stretch(self) -> float:
        """By what share the print's pitch is longer down than across, beyond what the spec says."""
        across, down = np.linalg.norm(self._plane()[1][:2], axis=1) / self.spec.placement.pitch
        return float(down / across - 1)

    def sentence(self) -> str:
        rest, notable_mm = self._plane()[0], _NOTABLE_CELLS * self.spec.placement.pitch[0]
        bow_mm, slip_mm = np.ptp(rest[:, 2]), np.hypot(*rest[:, :2].T).max()
        ways = "down than across" if self.stretch > 0 else "across than down"
        faults = [
            *[f"is bowed by {bow_mm:.2g} mm"] * int(bow_mm > notable_mm),
            *[f"flexes by {self.flex_mm:.2g} mm from view to view"] * (self.flex_mm > notable_mm),
            *[f"is stretched, {abs(self.stretch):.2%} longer {ways}"]
            * (abs(self.stretch) > _NOTABLE_STRETCH),
            *[f"is misprinted by up to {slip_mm:.2g} mm"] * int(slip_mm > notable_mm),
        ]
        if not faults:
            return "The board shows no bow and no misprint."
        return (
            f"The board {' and '.join(filter(None, [', '.join(faults[:-1]), faults[-1]]))}; "
            "this is allowed for."
        )

    def advice(self) -> str:
        if abs(self.stretch) > _MISSCALED and getattr(self.spec.placement, "measured_cell_mm", None):
            return (
                "The measured pitch does not fit the views. Distances depend on it: "
                "measure it again, across and down."
            )
        return (
            "The printer did not keep the scale. Lenses do not depend on it, but distances do: "
            "measure the pitch "
            "both ways, and give it as --measured-cell-mm."
        ) * (abs(self.stretch) > _MISSCALED)

    def draw(self) -> np.ndarray:
        """An RGB picture of the height, with a stroke for each corner's slip within the paper."""
        rest, extent = self._plane()[0], np.subtract(self.seen.last, self.seen.first)
        rows, cols = drawing.shape_for((extent[0], extent[1]), drawing.SIDE * 3 // 4)
        places = Grid(self.seen.first, self.seen.last, (cols, rows)).nodes
        heights = self.seen.interpolate(-rest[:, 2:], places).reshape(rows, cols)
        low, high = (
            heights.min(),
            max(heights.max(), heights.min() + _NOTABLE_CELLS * self.spec.placement.pitch[0]),
        )
        picture = drawing.heat((heights - low) / (high - low))
        every = -(-max(self.seen.counts) // _MOST_STROKES)
        shown = np.arange(self.seen.size).reshape(self.seen.counts[::-1])[::every, ::every].ravel()
        starts = (self.seen.nodes[shown] - self.seen.first) / extent * (cols - 1, rows - 1)
        slip_mm = max(np.hypot(*rest[:, :2].T).max(), _NOTABLE_CELLS * self.spec.placement.pitch[0])
        stroke_px = every * cols / self.seen.counts[0] / 2
        drawing.dots(picture, starts, drawing.BACKGROUND, radius=1.5)
        drawing.strokes(picture, starts, starts + rest[shown, :2] * stroke_px / slip_mm, drawing.BACKGROUND)
        text = f"The board's height, seen from the front. Strokes: misprint, half a gap for {slip_mm:.2g} mm."
        return drawing.captioned(drawing.with_colour_bar(picture, low, high, "mm"), text)

    def _plane(self) -> tuple[np.ndarray, np.ndarray]:
        """How far each node is from the best affine grid, and that grid (3, 3)."""
        nodes, points = on_plane(self.seen.nodes, 1), self.spec.points_mm(self.seen.nodes)
        grid = np.linalg.lstsq(nodes, points, None)[0]
        return points - nodes @ grid, grid
