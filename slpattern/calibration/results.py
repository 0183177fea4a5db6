"""What calibrating a camera or a projector gives."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from slpattern.calibration.diagnosis.coverage import Coverage
from slpattern.calibration.diagnosis.shape import BoardReport
from slpattern.calibration.diagnosis.verdict import Verdict
from slpattern.calibration.frozen import FrozenResult
from slpattern.calibration.inputs import points_on
from slpattern.calibration.projection import LensUncertainty
from slpattern.calibration.selection import left_out_lines
from slpattern.geometry.camera import Camera, pixel_grid
from slpattern.geometry.residuals import rms
from slpattern.geometry.rig import Rig
from slpattern.plots import calibration as plots
from slpattern.plots.drawing import stacked

_SIGMA_NODES = 61  # along each side of the map


@dataclass(frozen=True, eq=False)
class ViewFit(FrozenResult):
    """One view of a calibration. The arrays hold its printed corners, then projected ones on the board."""

    index: int
    """Its place among the views that were given."""
    name: str
    found: Any
    """The board's `Detection` or `Observations`, whichever was given."""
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
class Calibration(FrozenResult):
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
    board: Any = field(repr=False)
    """The `Spec` or `Target` that was given, with this print's measured shape, for `find_pose` and
    `find_homography`. `export` saves a spec."""
    _shape: BoardReport = field(repr=False)
    _lens: LensUncertainty = field(repr=False)

    @property
    def board_summary(self) -> str:
        """The measured shape in a sentence. The verdict has it too."""
        return self._shape.sentence()

    def board_points_mm(self, uv: ArrayLike) -> np.ndarray:
        """(N, 3) where these corners (N, 2) of the print are, as measured. Of a `Target`, give their IDs."""
        return points_on(self.board, uv)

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
        advised = {index for each in self.verdict.advice for index in each.values.get("views", ())}
        left_out = {index: why for index, why in self.left_out.items() if index not in advised}
        return "\n".join(
            [
                f"Used {len(self.views)} of {len(self.names)} views and {self.corners} corners; "
                f"rejected {self.outliers} as outliers. Error {self.rms_px:.3f} px RMS.",
                *left_out_lines(left_out, self.names),
                "",
                "The camera has {}×{} pixels, and a {} lens:".format(*self.camera.size, self.camera.model),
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
        return stacked([each.draw(f"{name.title()} coverage") for name, each in self.coverage.items()])

    def draw_residuals(self) -> np.ndarray:
        """An RGB picture of each corner's error. Noise points every way; a wrong model makes swirls."""
        pixels = np.vstack([view.image_points for view in self.views])
        residuals = np.vstack([view.residuals_px for view in self.views])
        inliers = np.concatenate([view.inliers for view in self.views])
        return plots.draw_residuals(pixels, residuals, inliers, self.camera.size, self.rms_px)

    def draw_board(self) -> np.ndarray:
        """An RGB picture of the board's measured shape."""
        return self._shape.draw()

    def draw_uncertainty(self) -> np.ndarray:
        """An RGB picture of `projection_sigma_px` over the image."""
        sigma_px = self.projection_sigma_px(pixel_grid(self.camera.size, _SIGMA_NODES))
        return plots.draw_uncertainty(sigma_px.reshape(_SIGMA_NODES, _SIGMA_NODES), self.camera.size)


@dataclass(frozen=True, eq=False)
class CameraCalibration(Calibration):
    """What `calibrate_camera` gives."""


@dataclass(frozen=True, eq=False)
class ProjectorCalibration(Calibration):
    """What `calibrate_projector` gives."""

    rig: Rig
