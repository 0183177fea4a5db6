"""Is this calibration good, and what should be photographed next?"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from slpattern.calibration.coverage import Coverage
from slpattern.errors import InputError
from slpattern.geometry.camera import Camera
from slpattern.geometry.residuals import image_scale

Grade = Literal["good", "fair", "poor"]

# Each pair is the limit of "good" and the limit of "fair".
_ERROR_PX = (0.5, 1.5)  # a flat print and a fitting lens model give less than the first
_FOCAL_SHARE = (0.002, 0.01)  # 0.2% is 2 mm at a metre
_OUTLIER_SHARE = (0.06, 0.25)  # so many are no accidents: the model does not fit where they are
_BARE_SHARE = (0.35, 0.75)  # distortion is a guess where no corner was

_HOPELESS_FOCAL_SHARE = 0.05
_PARALLEL_DEG = 5.0  # the hand of someone who means to hold a board still
_ENOUGH_TILT_DEG = 25.0  # between the two views that differ most, about each axis
_ENOUGH_VIEWS = 6  # with fewer, the scatter between views says little
_FOLD_SAMPLES = 17

_MEANINGS = {
    "good": "The calibration is good.",
    "fair": "The calibration is fair: usable, but not for precise work.",
    "poor": "The calibration is poor: do not use it.",
}


@dataclass(frozen=True)
class Verdict:
    """A judgement in plain words."""

    grade: Grade
    summary: str
    advice: tuple[str, ...]
    """What to photograph or check next."""

    def __str__(self) -> str:
        return "\n".join([self.summary, *(f"- {line}" for line in self.advice)])


@dataclass(frozen=True, eq=False)
class Lens:
    """What a fit knows about one lens."""

    name: str
    camera: Camera
    focal_share: float
    """The standard deviation of its focal length, as a share of it; 0 if the lens was given."""
    coverage: Coverage


def require_tilts(normals: np.ndarray) -> None:
    """Refuse boards with these normals (V, 3) if they are all parallel."""
    widest = math.degrees(math.acos(min(abs(normals @ normals.T).min(), 1)))
    if widest < _PARALLEL_DEG:
        raise InputError(
            f"the views are all parallel: their tilts differ by {widest:.1f}° at most, which leaves the "
            "focal length open. Tilt it by 20° to 45°: to the left, to the right, up and down."
        )


def judge(
    lenses: Sequence[Lens],
    normals: np.ndarray,
    held_out_px: float,
    outlier_share: float,
    notes: Sequence[str],
) -> Verdict:
    """The verdict on a fit. The first lens is the camera's, and the last is the one whose coverage counts."""
    _require_focal_lengths(lenses)
    misfit = misfit_level(held_out_px, outlier_share, lenses[0].camera.size)
    folded = [lens for lens in lenses if _folds(lens.camera)]
    level = max(
        misfit,
        *(_level(lens.focal_share, _FOCAL_SHARE) for lens in lenses),
        _level(1 - lenses[-1].coverage.share, _BARE_SHARE),
        int(bool(folded) or len(normals) < _ENOUGH_VIEWS),
    )
    grades: tuple[Grade, ...] = ("good", "fair", "poor")
    facts = [f"Views that were left out of the fit are predicted within {held_out_px:.3f} px."] + [
        f"The {lens.name}'s focal length is known to {100 * lens.focal_share:.3f}%, and the views cover "
        f"{lens.coverage.share:.0%} of its image."
        for lens in lenses
        if lens.focal_share
    ]
    advice = [*notes, *_on_misfit(lenses[0].camera, misfit), *_on_lenses(lenses, folded), *_on_poses(normals)]
    return Verdict(grades[level], " ".join([_MEANINGS[grades[level]], *facts]), tuple(advice))


def misfit_level(error_px: float, outlier_share: float, size: tuple[int, int]) -> int:
    """0 if corners in an image of this size fit their model well, 1 if fairly and 2 if poorly."""
    return max(_level(error_px / image_scale(size), _ERROR_PX), _level(outlier_share, _OUTLIER_SHARE))


def _level(value: float, limits: tuple[float, float]) -> int:
    return sum(not value <= limit for limit in limits)


def _require_focal_lengths(lenses: Sequence[Lens]) -> None:
    for lens in lenses:
        if not lens.focal_share <= _HOPELESS_FOCAL_SHARE:
            raise InputError(
                f"the views do not fix the {lens.name}'s focal length: they are nearly parallel, too small, "
                "or disagree. Bring a flat board nearer, and tilt it by 20° to 45° in several directions."
            )


def _folds(camera: Camera) -> bool:
    """Whether the model has no ray for some of its own pixels. A fisheye's corners may well be blind."""
    grid = np.stack(np.meshgrid(*(np.linspace(0, side - 1, _FOLD_SAMPLES) for side in camera.size)), axis=-1)
    return camera.model != "fisheye" and bool(np.isnan(camera.unproject(grid)).any())


def _on_misfit(camera: Camera, level: int) -> Iterator[str]:
    if level:
        others = {"pinhole": "rational or fisheye", "rational": "fisheye", "fisheye": "rational"}[
            camera.model
        ]
        yield (
            "The corners do not fit well. Glue the print to something flat, measure its pitch both ways, and "
            f"lock zoom, focus and stabilisation. For a wide lens, try the {others} model."
        )


def _on_lenses(lenses: Sequence[Lens], folded: Sequence[Lens]) -> Iterator[str]:
    if gaps := lenses[-1].coverage.gaps:
        yield f"Add views with the board in these parts of the {lenses[-1].name}'s image: {', '.join(gaps)}."
    for lens in folded:
        yield f"The {lens.name}'s model fails near the corners of its image. Add views that reach into them."
    if any(_level(lens.focal_share, _FOCAL_SHARE) for lens in lenses):
        yield "To fix the focal length better, add views with the board near, and tilted by 30° to 45°."


def _on_poses(normals: np.ndarray) -> Iterator[str]:
    leans = np.degrees(np.arcsin(np.clip(normals[:, :2] * np.sign(normals[:, 2:]), -1, 1)))
    for spread, ways in zip(
        np.ptp(leans, axis=0), ("to the left and to the right", "up and down"), strict=True
    ):
        if spread < _ENOUGH_TILT_DEG:
            yield f"Add views with the board tilted {ways}, by about 30°."
    if len(normals) < _ENOUGH_VIEWS:
        yield f"There are only {len(normals)} views. Take about ten."
