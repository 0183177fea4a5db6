"""What calibrating a camera or a projector gives."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from slpattern.calibration.diagnosis.coverage import Coverage
from slpattern.calibration.diagnosis.shape import BoardReport
from slpattern.calibration.diagnosis.verdict import Verdict
from slpattern.calibration.projection import LensUncertainty
from slpattern.compute.grid import Grid
from slpattern.decode.detection import Detection
from slpattern.geometry.camera import Camera
from slpattern.geometry.residuals import rms
from slpattern.geometry.rig import Rig
from slpattern.pattern.spec import Spec
from slpattern.plots import drawing

_STROKE_PX = 8  # the length in the picture of an error as large as the root mean square
_HOTTEST = 2.5  # times the root mean square: few good corners are farther off
_OUTLIER = (255, 64, 255)
_MOST_LINES = 30
_SIGMA_NODES = 61  # along each side of the map
_SIGMA_RANGE = (5, 100)  # the least and the most that its colours span, as a factor
_LISTED = 10  # views that are left out for one reason; more are only counted


@dataclass(frozen=True, eq=False)
class ViewFit:
    """One view of a calibration. The arrays hold its printed corners, then projected ones on the board."""

    index: int
    """Its place among the views that were given."""
    name: str
    found: Detection
    """The printed board."""
    camera_from_board: np.ndarray
    """(4, 4), in millimetres."""
    image_points: np.ndarray
    residuals_px: np.ndarray
    """(N, 2) predicted less observed image points."""
    inliers: np.ndarray
    """(N,) bool."""
    held_out_px: float
    """The root mean square error of its inliers when only the other views calibrate."""

    @property
    def rms_px(self) -> float:
        """The root mean square error of its inliers."""
        return rms(self.residuals_px[self.inliers])

    @property
    def outliers(self) -> int:
        """The number of its corners that were rejected."""
        return int((~self.inliers).sum())


@dataclass(frozen=True, eq=False)
class Calibration:
    """What both kinds of calibration report. Errors are distances in the camera's pixels."""

    camera: Camera
    verdict: Verdict
    parameters: dict[str, float]
    """What was fitted, by name."""
    uncertainty: dict[str, float]
    """The standard deviation of each of `parameters`."""
    held_out_px: float
    """The root mean square error over all views, each predicted by a calibration from the others."""
    views: tuple[ViewFit, ...]
    left_out: dict[int, str]
    """Why views are not among `views`, by their place among those given."""
    names: tuple[str, ...]
    """Of all the views that were given."""
    coverage: dict[str, Coverage]
    """Of the "camera", and of the "projector" if there is one."""
    _board: BoardReport = field(repr=False)
    _lens: LensUncertainty = field(repr=False)

    @property
    def board(self) -> Spec:
        """The spec with this print's measured shape, for `find_pose` and `find_homography`.

        `export` saves it.
        """
        return self._board.spec

    @property
    def board_summary(self) -> str:
        """The measured shape in a sentence. The verdict has it too."""
        return self._board.sentence()

    def board_points_mm(self, uv: ArrayLike) -> np.ndarray:
        """(N, 3) where these corners (N, 2) of the print are, as measured."""
        return self.board.points_mm(uv)

    def projection_sigma_px(self, xy: ArrayLike) -> np.ndarray:
        """(N,) the expected (root mean square) error of projection at these pixels (N, 2) of the camera.

        A turn of the whole camera does not count. It is NaN where the model has no ray.
        """
        return self._lens.sigma_px(xy)

    @property
    def rms_px(self) -> float:
        """The root mean square error of the corners that were used."""
        return rms(np.vstack([view.residuals_px[view.inliers] for view in self.views]))

    @property
    def corners(self) -> int:
        """The number of corners that were used."""
        return sum(int(view.inliers.sum()) for view in self.views)

    @property
    def outliers(self) -> int:
        """The number of corners that were rejected."""
        return sum(view.outliers for view in self.views)

    def __str__(self) -> str:
        """The fit, the parameters and the verdict, as plain text."""
        width = max(map(len, self.parameters))
        return "\n".join(
            [
                f"Used {len(self.views)} of {len(self.names)} views and {self.corners} corners; "
                f"rejected {self.outliers} as outliers. Error {self.rms_px:.3f} px RMS.",
                *left_out_lines(self.left_out, self.names),
                "",
                *(
                    f"  {n:<{width}} {v:>12.6g} ± {self.uncertainty[n]:.2g}"
                    for n, v in self.parameters.items()
                ),
                "",
                str(self.verdict),
            ]
        )

    def draw_coverage(self) -> np.ndarray:
        """An RGB picture of where the corners were, in the camera's image and in a projector's."""
        return drawing.stacked(
            [each.draw(f"{name.title()} coverage") for name, each in self.coverage.items()]
        )

    def draw_residuals(self) -> np.ndarray:
        """An RGB picture of each corner's error. Noise points every way; a wrong model makes swirls."""
        picture, unit = drawing.blank(self.camera.size), max(self.rms_px, 1e-9)
        for view in self.views:
            points = drawing.scaled(view.image_points, self.camera.size, picture)
            starts, errors = points[view.inliers], view.residuals_px[view.inliers] / unit
            colours = drawing.heat(np.hypot(*errors.T) / _HOTTEST)
            drawing.strokes(picture, starts, starts + _STROKE_PX * errors, colours)
            drawing.dots(picture, points[~view.inliers], _OUTLIER, radius=2.5)
        text = f"Residuals, magnified: {unit:.3f} px RMS. Red: {_HOTTEST * unit:.2f} px. Pink: outliers."
        return drawing.captioned(picture, text)

    def draw_board(self) -> np.ndarray:
        """An RGB picture of the board's measured shape."""
        return self._board.draw()

    def draw_uncertainty(self) -> np.ndarray:
        """An RGB picture of `projection_sigma_px` over the image."""
        rows, cols = drawing.shape_for(self.camera.size)
        grid = Grid((0, 0), (self.camera.size[0] - 1, self.camera.size[1] - 1), (_SIGMA_NODES, _SIGMA_NODES))
        nodes = np.log(np.maximum(self.projection_sigma_px(grid.nodes), 1e-6))
        logs = grid.interpolate(nodes[:, None], Grid(grid.first, grid.last, (cols, rows)).nodes).reshape(
            rows, cols
        )
        low = np.nanpercentile(nodes, 10)  # the deepest dip, where the error of aim is taken out, is left out
        high = low + np.clip(np.nanmax(nodes) - low, *np.log(_SIGMA_RANGE))
        picture = drawing.heat(np.nan_to_num((logs - low) / (high - low)))
        picture[np.isnan(logs)] = drawing.BACKGROUND
        picture = drawing.with_colour_bar(picture, np.exp(low), np.exp(high), "px", log=True)
        return drawing.captioned(picture, "The expected error of projection. Add views where it is red.")


@dataclass(frozen=True, eq=False)
class CameraCalibration(Calibration):
    """What `calibrate_camera` gives."""


@dataclass(frozen=True, eq=False)
class ProjectorCalibration(Calibration):
    """What `calibrate_projector` gives."""

    rig: Rig


def left_out_lines(left_out: dict[int, str], names: tuple[str, ...]) -> list[str]:
    """A line for each view, or if many are left out for one reason, for them all."""
    counts = Counter(left_out.values())
    common = [why for why, count in counts.most_common() if count > _LISTED]
    rare = [f"Left out {names[index]}: {why}" for index, why in sorted(left_out.items()) if why not in common]
    more = [f"Left out {len(rare) - _MOST_LINES} more"] * (len(rare) > _MOST_LINES)
    return [*(f"Left out {counts[why]}: {why}" for why in common), *rare[:_MOST_LINES], *more]
