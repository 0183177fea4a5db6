"""The causes that could make corners miss their epipolar lines, each as a prior for the change of the rig.

A cause has variants. A variant is a few directions in which the rig may have changed, each by a normal
variable, times a size that is one of several. To every cause are added the errors of the calibration itself:
those that its file states, and smooth ones of some level that it does not.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property, lru_cache

import numpy as np

from slpattern.geometry.camera import Camera, from_vector, linearise, model_of, pixel_grid, to_vector
from slpattern.geometry.residuals import image_scale
from slpattern.geometry.rig import Rig
from slpattern.scanning.diagnosis.changes import CAMERA, CX, CY, FX, FY, PROJECTOR, Changes


class Cause(Enum):
    NONE = auto()
    MOVED = auto()
    REFOCUSED = auto()
    SCALED = auto()
    KEYSTONE = auto()


class Mistake(Enum):
    """What makes a rig wrong although all its numbers were measured well."""

    INVERTED = auto()
    NEGATED = auto()
    IMAGE_TURNED = auto()
    FRAME_TURNED = auto()


# The logarithms of prior odds, against a rig that is what its file says. They are low, since a false alarm
# is worse than a miss of a tenth of a pixel; a real change has hundreds in its favour.
_LOG_ODDS = {Cause.NONE: 0, Cause.MOVED: -6, Cause.REFOCUSED: -8, Cause.SCALED: -9, Cause.KEYSTONE: -11}
MISTAKE_LOG_ODDS = -9.0
_LEVEL_LOG_ODDS = np.array([0, -3, -4, -5, -6])

_LEVELS_PX = np.array([0.02, 0.06, 0.2, 0.6, 2.0])
"""Of the calibration's unstated errors. The first is the bias that shading gives corners on a true rig."""
_BEYOND_ERRORS = 5.0  # times the level: the least that a change must move the image to be a cause
_STATED_ERRORS = 1.5  # times those that the file states, which leave out the flaws of the board

_TURNS = np.radians([0.01, 0.03, 0.1, 0.3, 1, 3, 10])
_LEVERS = (
    0.02,
    0.4,
    2.0,
    20.0,
)  # in baselines from the lens to the pivot: the lens, a mount, a tripod, a slide
_ZOOMS = np.array([0.0003, 0.001, 0.003, 0.01, 0.03])
_CENTRE_WANDER = 0.02  # a lens zooms about a point that is this many focal lengths from its principal one
_ZOOM_PER_TURN = 1.0  # where a lens was turned by hand, which also moved its device
_SCALINGS = np.array([0.02, 0.06, 0.2, 0.6])
_KEYSTONES = np.array([0.003, 0.01, 0.03, 0.1])
_LEAST_SCALING = 0.015  # the mildest overscan is 2%
_LEAST_KEYSTONE = 0.005  # an edge is drawn in by this share at each end for a tilt of a degree or two
_BELOW_A_STEP = 3  # the power of the squared measure by which a smaller setting is unlikely
_LEAST_SHEAR = 0.05  # of a keystone's size: a projector's own idea of its middle is not exact

# For each pixel of a calibration's error, the most that its terms are off while they cancel one another.
_FOCAL_OFF, _CENTRE_OFF, _DISTORTION_OFF, _TURN_OFF = 0.003, 0.005, 0.1, 0.005
_BASELINES_AWAY = 2.5  # an error of position counts as at this distance
_GRID = 9


@dataclass(frozen=True, eq=False)
class Explanation:
    cause: Cause
    device: str | None
    directions: np.ndarray
    """(variants, terms of the change, directions), padded with zeros."""
    sizes: np.ndarray
    log_odds: np.ndarray
    """(variants,) for each of the sizes."""
    measures: np.ndarray | None = None
    """(terms of the change, measures) of a cause that is a setting: each is 1 for its smallest step."""

    def log_plausibility(self, changes: np.ndarray) -> np.ndarray | float:
        """Of changes (..., terms). A setting is not changed by less than a step, as a normal prior has it."""
        if self.measures is None:
            return 0.0
        return _BELOW_A_STEP * np.log(((changes @ self.measures) ** 2).sum(axis=-1).clip(1e-6, 1))


class Priors:
    """All that is known of one rig before an image is seen."""

    def __init__(self, rig: Rig) -> None:
        self.changes = changes = Changes(rig)
        self.levels_px = _LEVELS_PX * image_scale(rig.camera.size)
        self.level_log_odds = _LEVEL_LOG_ODDS
        stated = _STATED_ERRORS**2 * changes.known_covariance()
        covariances = stated + self.levels_px[:, None, None] ** 2 * _unstated_errors(changes)
        self.roots = square_roots(covariances)
        """For each level, a square root of the covariance of the calibration's errors."""
        any_change = _any_change(changes)
        self.freedom = square_roots(covariances[-1:] + _TURNS[-2] ** 2 * any_change @ any_change.T)[0]
        """Likewise, of the largest errors and a large change together."""
        self.anything = _explanation(Cause.NONE, None, [any_change], _TURNS[1:2])
        """A small change of any cause. It is no rival: it shows what the causes could gain at most."""
        self.unchanged = _explanation(Cause.NONE, None, [np.zeros((changes.count, 1))], np.ones(1))

    def is_lost_in_errors(self, explanation: Explanation) -> np.ndarray:
        """(levels, sizes) whether a change is small enough to be one of the calibration's errors."""
        sizes_px = explanation.sizes * self.changes.rig.camera.matrix[0, 0]
        is_small = sizes_px < np.minimum(_BEYOND_ERRORS * self.levels_px[:, None], sizes_px[-1])
        return is_small & (explanation.cause != Cause.NONE)

    @cached_property
    def changed(self) -> list[Explanation]:
        changes = self.changes
        return [
            *(_moved(changes, device) for device in (CAMERA, PROJECTOR)),
            *(_refocused(changes, device) for device in (CAMERA, PROJECTOR)),
            _scaled(changes),
            _keystone(changes),
        ]

    @cached_property
    def corrected(self) -> dict[Mistake, Rig]:
        """The rig that the images would fit, after each mistake."""
        rig = replace(self.changes.rig, covariance=None)
        half_turn = np.diag([-1.0, -1.0, 1.0])
        return {
            Mistake.INVERTED: replace(rig, rotation=rig.rotation.T, translation_mm=rig.projector_in_camera),
            Mistake.NEGATED: replace(rig, translation_mm=-rig.translation_mm),
            Mistake.IMAGE_TURNED: replace(
                rig, camera=_upside_down(rig.camera), rotation=rig.rotation @ half_turn
            ),
            Mistake.FRAME_TURNED: replace(
                rig,
                projector=_upside_down(rig.projector),
                rotation=half_turn @ rig.rotation,
                translation_mm=half_turn @ rig.translation_mm,
            ),
        }


@lru_cache(maxsize=8)
def priors_of(rig: Rig) -> Priors:
    return Priors(rig)


def _explanation(
    cause: Cause,
    device: str | None,
    variants: list[np.ndarray],
    sizes: np.ndarray,
    odds: list[float] | None = None,
) -> Explanation:
    widest = max(variant.shape[1] for variant in variants)
    directions = np.stack([np.pad(each, ((0, 0), (0, widest - each.shape[1]))) for each in variants])
    shares = np.ones(len(variants)) if odds is None else np.array(odds)
    return Explanation(
        cause, device, directions, sizes, _LOG_ODDS[cause] + np.log(shares / shares.sum() / len(sizes))
    )


def _any_change(changes: Changes) -> np.ndarray:
    return np.hstack([_moved(changes, CAMERA).directions[-1], _zoom(changes, CAMERA)])


def _moved(changes: Changes, device: str) -> Explanation:
    """A turn about a pivot at some distance, and less often a change of focus with it."""
    axes = np.eye(changes.count)
    turn = axes[:, changes.turn[device]]
    shift = axes[:, changes.shift] * changes.rig.baseline_mm
    variants = [np.hstack([turn, lever * shift]) / max(lever, 1) for lever in _LEVERS]
    with_focus = [
        np.hstack([variants[1], _ZOOM_PER_TURN * _zoom(changes, lens)]) for lens in (CAMERA, PROJECTOR)
    ]
    return _explanation(Cause.MOVED, device, variants + with_focus, _TURNS, [1, 1, 1, 0.3, 0.1, 0.1])


def _refocused(changes: Changes, device: str) -> Explanation:
    wander = _CENTRE_WANDER * _lens_terms(changes, device)[:, [CX, CY]]
    return _explanation(Cause.REFOCUSED, device, [np.hstack([_zoom(changes, device), wander])], _ZOOMS)


def _scaled(changes: Changes) -> Explanation:
    """The frame is enlarged about its first pixel, about its middle, or in any way along its axes."""
    projector = changes.rig.projector
    terms = _lens_terms(changes, PROJECTOR)
    focal = projector.matrix.diagonal()[:2]

    def about(point: np.ndarray) -> np.ndarray:
        offset = (projector.matrix[:2, 2] - point) / focal
        return _zoom(changes, PROJECTOR) + terms[:, [CX, CY]] @ offset[:, None]

    middle = about(np.subtract(projector.size, 1) / 2)
    shifts = terms[:, [CX, CY]] * (np.divide(projector.size, 2) / focal)
    variants = [about(np.full(2, -0.5)), middle, np.hstack([middle, shifts])]
    measures = np.sign(terms) / np.append(2 * focal, projector.size) / _LEAST_SCALING
    measures = np.column_stack([measures[:, [FX, FY]].sum(axis=1), measures[:, [CX, CY]]])
    return replace(_explanation(Cause.SCALED, PROJECTOR, variants, _SCALINGS, [1, 1, 0.2]), measures=measures)


def _keystone(changes: Changes) -> Explanation:
    """The frame is tilted about either of its axes, or both, and stretched and shifted to fit."""
    projector = changes.rig.projector
    terms = _lens_terms(changes, PROJECTOR)
    half = np.divide(projector.size, 2) / projector.matrix.diagonal()[:2]
    pitch, yaw, roll = (np.eye(changes.count)[:, changes.turn[PROJECTOR]] @ changes.rig.rotation.T).T
    # A turn less the shift that it gives at the principal point is a pure perspective.
    tilts = [(pitch - terms[:, CY]) / half[1], (yaw + terms[:, CX]) / half[0]]
    fitting = [*terms[:, [FX, FY]].T, *(terms[:, [CX, CY]] * half).T]
    # The frame is tilted before the lens distorts it, and a turn comes after: the distortion seems to change.
    first_terms = np.eye(changes.count)[:, changes.lens[PROJECTOR][CY + 1 : CY + 5]]
    fitting += list(first_terms.T * abs(projector.distortion[0]) / half.min())
    # The tilt is about the frame's middle, which shears it at the principal point. Across the epipolar
    # lines, a shear looks like a roll.
    off_middle = abs(projector.matrix[:2, 2] / projector.size - 0.5) * 2 * half / half[::-1]
    variants = [
        np.column_stack([*fitting, tilts[0], (off_middle[0] + _LEAST_SHEAR) * roll]),
        np.column_stack([*fitting, tilts[1], (off_middle[1] + _LEAST_SHEAR) * roll]),
        np.column_stack([*fitting, *tilts, roll]),
    ]
    stretch = terms[:, FX] / projector.matrix[0, 0] ** 2 - terms[:, FY] / projector.matrix[1, 1] ** 2
    measures = np.column_stack([pitch * half[1], yaw * half[0], stretch / 2]) / _LEAST_KEYSTONE
    return replace(_explanation(Cause.KEYSTONE, PROJECTOR, variants, _KEYSTONES), measures=measures)


def _lens_terms(changes: Changes, device: str) -> np.ndarray:
    """(terms of the change, 4) a change of fx, fy, cx and cy by one focal length."""
    focal = changes.devices[device].matrix.diagonal()[:2]
    return np.eye(changes.count)[:, changes.lens[device][: CY + 1]] * np.tile(focal, 2)


def _zoom(changes: Changes, device: str) -> np.ndarray:
    return _lens_terms(changes, device)[:, [FX, FY]].sum(axis=1, keepdims=True)


def _unstated_errors(changes: Changes) -> np.ndarray:
    """The covariance of a calibration that puts corners about a pixel off, each way.

    As after any least-squares fit, terms are uncertain in so far as their effects on the image cancel.
    """
    rig = changes.rig
    focal_px = rig.camera.matrix[0, 0]
    covariance = np.zeros((changes.count, changes.count))
    for device, axes in ((CAMERA, np.eye(3)), (PROJECTOR, rig.rotation)):
        lens = changes.devices[device]
        rays = lens.rays(pixel_grid(lens.size, _GRID))
        rays = rays[np.isfinite(rays[:, 0])]
        seen = linearise(lens, rays)
        by_turn = seen.by_point @ np.cross(rays[:, None], np.eye(3)).transpose(0, 2, 1) @ axes
        own_focal = lens.matrix[0, 0]
        effects = np.dstack([seen.by_lens, by_turn]).reshape(-1, len(lens.parameters) + 3) * (
            focal_px / own_focal
        )
        most = np.concatenate(
            [
                np.repeat([_FOCAL_OFF * own_focal, _CENTRE_OFF * own_focal], 2),
                np.full(len(lens.distortion), _DISTORTION_OFF),
                np.full(3, _TURN_OFF),
            ]
        )
        effects *= most
        information = len(most) * effects.T @ effects / max(len(rays), 1) + np.eye(len(most))
        terms = np.r_[changes.lens[device], changes.turn[device]]
        covariance[np.ix_(terms, terms)] = np.linalg.inv(information) * np.outer(most, most)
    covariance[changes.shift, changes.shift] = (_BASELINES_AWAY * rig.baseline_mm / focal_px) ** 2 / 3
    return covariance


def square_roots(covariances: np.ndarray) -> np.ndarray:
    """Also of those that rounding in a file has left slightly indefinite."""
    scales = np.sqrt(abs(np.einsum("lii->li", covariances)))[..., None]
    values, vectors = np.linalg.eigh(covariances / scales / scales.transpose(0, 2, 1))
    return scales * vectors * np.sqrt(values.clip(0))[:, None]


def _upside_down(lens: Camera) -> Camera:
    """The lens whose image is turned by 180°, in a frame that is turned likewise."""
    vector = to_vector(lens)
    vector[[CX, CY]] = np.subtract(lens.size, 1) - vector[[CX, CY]]
    for index, name in enumerate(model_of(lens).coefficients[: len(lens.distortion)]):
        if not name.startswith("k"):  # all but the radial terms have a direction
            vector[CY + 1 + index] *= -1
    return from_vector(lens, vector)
