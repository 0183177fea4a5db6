"""Is this calibration good, and what should be photographed next?"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from slpattern.calibration.diagnosis.coverage import Coverage
from slpattern.calibration.diagnosis.residuals import ResidualParts
from slpattern.calibration.diagnosis.rim import RimFault
from slpattern.errors import InputError
from slpattern.geometry.camera import Camera
from slpattern.geometry.findings import Finding
from slpattern.geometry.residuals import image_scale

Grade = Literal["good", "fair", "poor"]
GRADES: tuple[Grade, ...] = ("good", "fair", "poor")
GOOD, FAIR, POOR = range(3)

# Each pair is the limit of "good" and the limit of "fair". Pixels are those of an image of the usual size.
PROJECTION_PX = (0.5, 3.0)
_ERROR_PX = (0.5, 1.5)
_SMOOTH_PX = (0.02, 0.5)  # beyond the first, residuals that are smooth must also be less than the noise
_FOCAL_SHARE = (0.002, 0.01)  # 0.2% is 2 mm at a metre
_OUTLIER_SHARE = (0.1, 0.25)  # so many are no accidents: the model does not fit where they are
_BARE_SHARE = (0.35, 0.75)  # distortion is a guess where no corner was
_BARE_SHARE_IF_SURE, _SURE_RIM_PX = (0.55, 0.75), 0.1  # less so, if the views fix it out to the rim

_HOPELESS_FOCAL_SHARE = 0.05
_ENOUGH_TILT_DEG = 25.0  # between the two views that differ most, about each axis
_ENOUGH_VIEWS = 5  # with fewer, the scatter between views says little
_MOST_DESCRIBED = 2  # lenses; of more, only the least certain
_MOST_GAPS = 4  # ninths of the image that are named; more are better seen in the picture

_SAID_BY = {"few_tilts": "lens_uncertain"}  # the codes of findings whose advice another one includes

_MEANINGS = (
    "The calibration is good.",
    "The calibration is fair: usable, but not for precise work.",
    "The calibration is poor: do not use it.",
)


@dataclass(frozen=True)
class Verdict:
    """A judgement in plain words."""

    grade: Grade
    summary: str
    advice: tuple[Finding, ...]
    """What to photograph or check next, the most useful first."""

    def __str__(self) -> str:
        return "\n".join([self.summary, *(f"- {line}" for line in self.advice)])


class Remark(NamedTuple):
    """A finding, and what it means for the verdict."""

    level: int
    """The best grade that it allows."""
    finding: Finding
    explains: bool = False
    """Whether it is the cause of large residuals and of uncertainty, which then need no
    advice of their own.
    """


@dataclass(frozen=True, eq=False)
class LensReport:
    """What a fit knows about one lens."""

    name: str
    """As in "the camera's image"."""
    camera: Camera
    focal_share: float
    """The standard deviation of its focal length, as a share of it; 0 if the lens was given."""
    projection_px: float
    rim_px: float
    """The same where it is nearly worst."""
    coverage: Coverage
    normals: np.ndarray
    """(V, 3) of the board, in the views that this lens has."""
    residuals: ResidualParts
    held_out_px: float
    outlier_share: float
    image_size: tuple[int, int]
    """Of the camera in whose pixels those are."""
    rim: RimFault | None = None
    must_be_covered: bool = True


def judge(
    lenses: Sequence[LensReport], held_out_px: float, remarks: Sequence[Remark], facts: Sequence[str]
) -> Verdict:
    """The verdict on a fit."""
    explained = any(remark.explains for remark in remarks)
    if not explained:
        _require_focal_lengths(lenses)
    symptoms = [
        each for lens in lenses for each in (*_on_residuals(lens), *_on_uncertainty(lens), *_on_rim(lens))
    ]
    on_views = [
        each for lens in lenses if lens.focal_share for each in (*_on_coverage(lens), *_on_poses(lens))
    ]
    level = max((remark.level for remark in (*remarks, *symptoms, *on_views)), default=GOOD)
    said = [*remarks, *on_views] if explained else [*remarks, *symptoms, *on_views]
    told = {(each.finding.code, each.finding.values.get("lens")) for each in said}
    said = [
        each
        for each in said
        if (_SAID_BY.get(each.finding.code), each.finding.values.get("lens")) not in told
    ]
    said.sort(key=lambda remark: (not remark.explains, -remark.level))
    summary = [
        _MEANINGS[level],
        f"Views that were left out of the fit are predicted within {held_out_px:.3f} px.",
    ]
    summary += [
        f"The {lens.name}'s focal length is known to {100 * lens.focal_share:.3f}% and its projection to "
        f"{lens.projection_px:.3f} px, and the views cover {lens.coverage.share:.0%} of its image."
        for lens in lenses
        if lens.focal_share
        and (len(lenses) <= _MOST_DESCRIBED or lens is max(lenses, key=lambda each: each.projection_px))
    ]
    advice = dict.fromkeys(remark.finding for remark in said)
    return Verdict(GRADES[level], " ".join([*summary, *facts]), tuple(advice))


def misfit_level(error_px: float, outlier_share: float, size: tuple[int, int]) -> int:
    """The grade of corners that miss their model by so much, in an image of this size."""
    return max(level_of(error_px / image_scale(size), _ERROR_PX), level_of(outlier_share, _OUTLIER_SHARE))


def level_of(value: float, limits: tuple[float, float]) -> int:
    return sum(not value <= limit for limit in limits)


def _require_focal_lengths(lenses: Sequence[LensReport]) -> None:
    for lens in lenses:
        if not lens.focal_share <= _HOPELESS_FOCAL_SHARE:
            raise InputError(
                f"the views do not fix the {lens.name}'s focal length: they are nearly parallel, too small, "
                "or disagree. Bring a flat board nearer, and tilt it by 20° to 45° in several directions."
            )


def _on_residuals(lens: LensReport) -> Iterator[Remark]:
    noise, smooth, stated = lens.residuals
    rough = misfit_level(lens.held_out_px, lens.outlier_share, lens.image_size)
    if smooth > max(noise, stated) and (level := level_of(smooth / image_scale(lens.image_size), _SMOOTH_PX)):
        text = (
            f"The {lens.name}'s residuals are smooth across each view, {smooth:.2f} px against noise of "
            f"{noise:.2f} px, so something differs from the model. Stiffen the board, and keep it and the "
            "lens still."
        )
        finding = Finding("smooth_residuals", text, lens=lens.name, smooth_px=smooth, noise_px=noise)
        yield Remark(max(level, rough), finding)
    elif rough:
        text = (
            f"The {lens.name}'s corners scatter by {lens.held_out_px:.2f} px, and {lens.outlier_share:.0%} "
            "are outliers. Take sharper views, in more light."
        )
        values = {"scatter_px": lens.held_out_px, "outlier_share": lens.outlier_share}
        yield Remark(rough, Finding("corners_scatter", text, lens=lens.name, **values))


def _on_uncertainty(lens: LensReport) -> Iterator[Remark]:
    projection = level_of(lens.projection_px / image_scale(lens.camera.size), PROJECTION_PX)
    if level := max(projection, level_of(lens.focal_share, _FOCAL_SHARE)):
        ways = _missing_tilts(lens)
        how = f"above all {ways[0]}" if len(ways) == 1 else "in every direction"
        text = (
            f"The views leave the {lens.name}'s lens uncertain. Add some with the board near, and tilted by "
            f"30° to 45°, {how}."
        )
        values = {"projection_px": lens.projection_px, "focal_share": lens.focal_share}
        yield Remark(level, Finding("lens_uncertain", text, lens=lens.name, **values))


def _on_rim(lens: LensReport) -> Iterator[Remark]:
    if not (lens.rim and lens.focal_share):
        return
    radius_px, error_px = lens.rim
    text = f"The {lens.name}'s model fails beyond {radius_px:.0f} px from the centre of its image"
    if np.isfinite(error_px):
        text += (
            f", where it misses by {error_px:.2g} px. Use only the part within, or try another lens model."
        )
    else:
        text += ", where it has no rays. Use only the part within, or add views that reach into the corners."
    finding = Finding("model_fails_at_rim", text, lens=lens.name, radius_px=radius_px, error_px=error_px)
    yield Remark(FAIR, finding)


def _on_coverage(lens: LensReport) -> Iterator[Remark]:
    share, gaps = lens.coverage.share, lens.coverage.gaps
    sure = lens.rim_px < _SURE_RIM_PX * image_scale(lens.camera.size)
    level = level_of(1 - share, _BARE_SHARE_IF_SURE if sure else _BARE_SHARE)
    if not (lens.must_be_covered and (level or gaps)):
        return
    where = "where the picture of coverage is red"
    if 0 < len(gaps) <= _MOST_GAPS:
        where = f"at the {', '.join(gaps)}"
    if level:
        text = (
            f"The views leave much of the {lens.name}'s image bare, and distortion is a guess there. "
            f"Add views with the board {where}."
        )
    else:
        text = f"To cover all of the {lens.name}'s image, add views with the board {where}."
    yield Remark(level, Finding("image_not_covered", text, lens=lens.name, share=share, gaps=gaps))


def _missing_tilts(lens: LensReport) -> list[str]:
    leans = np.degrees(np.arcsin(np.clip(lens.normals[:, :2] * np.sign(lens.normals[:, 2:]), -1, 1)))
    ways = ("to the left and to the right", "up and down")
    return [way for way, spread in zip(ways, np.ptp(leans, axis=0), strict=True) if spread < _ENOUGH_TILT_DEG]


def _on_poses(lens: LensReport) -> Iterator[Remark]:
    whose = "" if lens.name in ("camera", "projector") else f" for the {lens.name}"
    if ways := _missing_tilts(lens):
        text = f"Add views{whose} with the board tilted by about 30°, {', and '.join(ways)}."
        yield Remark(GOOD, Finding("few_tilts", text, lens=lens.name))
    if len(lens.normals) < _ENOUGH_VIEWS:
        text = f"There are only {len(lens.normals)} views{whose}. Take about ten."
        yield Remark(FAIR, Finding("few_views", text, lens=lens.name, count=len(lens.normals)))
