"""From amounts to a verdict. A change is reported only if it is both sure and large enough to matter, and a
calibration is called good only if the views would have shown one.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from slpattern.calibration.checking.comparison import (
    CENTRE,
    DISTORTION,
    FOCAL,
    Amount,
    LensChange,
    Move,
    sample_pixels,
)
from slpattern.calibration.checking.setup import Setup
from slpattern.calibration.diagnosis.verdict import FAIR, POOR, PROJECTION_PX, Remark
from slpattern.geometry.camera import Camera
from slpattern.geometry.findings import Finding
from slpattern.geometry.residuals import image_scale, rms

_TWO_FITS = 2**0.5
_SURE_SIGMAS = 3 * _TWO_FITS  # the calibration may have been as uncertain as these views are
_BOUND_SIGMAS = 2.0
# In pixels of an image of the usual size. Two good calibrations of one lens differ by up to the first.
_LENS_PX = 2 * PROJECTION_PX[0]
_MOVE_PX = 0.3  # a turn by 0.02° of a usual lens, which a rig makes a millimetre at a metre
_SEEN_FOCAL_SHARE = 0.01  # views must rule out a change that is as large as this one
_SEEN_MOVE_PX = 1.0
_SAME_AXES = 0.25  # fx and fy that change within this share of one another have changed alike


def is_off(lens: Camera, error: Amount) -> bool:
    return error.value > max(_LENS_PX * image_scale(lens.size), _SURE_SIGMAS * error.noise)


def has_changed(setup: Setup, name: str, error: Amount) -> bool:
    """Whether a lens is off by more than its calibration said that it might be."""
    stated = error._replace(noise=np.hypot(error.noise, _stated_px(setup, name)) / _TWO_FITS)
    return is_off(setup.lenses[name], error) and is_off(setup.lenses[name], stated)


def has_moved(lens: Camera, error: Amount) -> bool:
    return error.value > max(_MOVE_PX * image_scale(lens.size), _SURE_SIGMAS * error.noise)


def bound_px(error: Amount) -> float:
    """What the error does not exceed."""
    return error.value + _BOUND_SIGMAS * error.noise


def on_change(setup: Setup, name: str, error: Amount, change: LensChange) -> Iterator[Remark]:
    """The larger causes first."""
    whose = f"of {setup.title(name)}"
    level = _level(setup.lenses[name], error.value)
    for cause, shift_px in sorted(change.shifts_px.items(), key=lambda item: -item[1]):
        values = {"lens": name, "difference_px": shift_px}
        if cause == FOCAL:
            text = f"The focal length {whose} {_grown(change.focal_shares)}: {shift_px:.2g} px. "
            text += "Its zoom or its focus has changed, or the calibration's own views fixed it badly."
            values["focal_share"] = change.focal_shares.mean()
        elif cause == CENTRE:
            x, y = change.centre_px
            text = f"The centre {whose} has moved by {x:z.1f} px in x and {y:z.1f} px in y. "
            text += "Its lens was shifted or remounted, is stabilised, or its image is cropped otherwise."
            values["centre_px"] = change.centre_px
        else:
            assert cause == DISTORTION
            text = (
                f"The distortion {whose} differs by {shift_px:.2g} px. It is another lens, a correction was "
            )
            text += "switched on or off, or the calibration's own views did not reach the rim."
        yield Remark(level, Finding(f"{cause}_changed", text, **values))


def on_move(setup: Setup, name: str, steady: str, move: Move) -> Iterator[Remark]:
    lens = setup.lenses[name]
    if has_moved(lens, move.error_px):
        title = setup.title(name)
        against = setup.title(steady) if len(setup.lenses) == 2 else "the others"
        text = (
            f"{title[0].upper()}{title[1:]} has moved against {against}: it has turned by "
            f"{move.turn_deg:.3f}° and shifted by {move.shift_mm:.2f} mm, which is "
            f"{move.error_px.value:.2g} px."
        )
        values = {"turn_deg": move.turn_deg, "shift_mm": move.shift_mm, "difference_px": move.error_px.value}
        code = "projector_moved" if setup.has_projector else "camera_moved"
        yield Remark(
            _level(lens, move.error_px.value), Finding(code, text, lens=name, against=steady, **values)
        )


def doubt_of_lens(setup: Setup, name: str, error: Amount) -> Iterator[Finding]:
    lens = setup.lenses[name]
    pixels = sample_pixels(lens)
    if bound_px(error) <= _SEEN_FOCAL_SHARE * rms(pixels - pixels.mean(axis=0)):
        return
    if is_off(lens, error):
        stated_px = _stated_px(setup, name)
        text = (
            f"The lens of {setup.title(name)} is {error.value:.2g} px off, but its calibration knew it "
            f"only to {stated_px:.2g} px, so nothing need have changed. Calibrate again with more views."
        )
        yield Finding("calibration_imprecise", text, lens=name, difference_px=error.value, sigma_px=stated_px)
    else:
        text = (
            f"The views are too weak to test the lens of {setup.title(name)}: it could be "
            f"{bound_px(error):.2g} px off. Add views with the board near, tilted by 30° to 45° in several "
            "directions, and at the rim."
        )
        yield Finding("lens_untested", text, lens=name, bound_px=bound_px(error))


def doubt_of_place(setup: Setup, name: str, error: Amount) -> Iterator[Finding]:
    if not bound_px(error) <= _SEEN_MOVE_PX * image_scale(setup.lenses[name].size):
        text = (
            f"The views are too weak to tell whether {setup.title(name)} has moved. Add moments at which it "
            "and another camera see the board, and hold the board still."
        )
        yield Finding("place_untested", text, lens=name, bound_px=bound_px(error))


def summary(
    setup: Setup, holds: bool | None, level: int, error: Amount, error_mm: float | None, *, has_views: bool
) -> str:
    if holds is None:
        return (
            f"These views cannot tell whether the calibration holds. It is within {bound_px(error):.2g} px."
        )
    off = f"{error.value:.2f} px" + (f" (noise: {error.noise:.2f} px)" if has_views else "")
    if error_mm is not None:
        what = "the board's distance" if len(setup.lenses) == 1 else "triangulated points"
        off += f", and by {error_mm:.2f} mm in {what}"
    if not has_views:
        return f"The calibrations {'agree: they differ' if holds else 'differ'} by {off}."
    if holds:
        return f"The calibration holds. The views differ from it by {off}."
    remedy = "Calibrate again." if level == POOR else "It is usable, but not for precise work."
    return f"The calibration no longer holds: it is off by {off}. {remedy}"


def _stated_px(setup: Setup, name: str) -> float:
    if name not in setup.uncertainties:
        return 0.0
    return rms(np.nan_to_num(setup.uncertainties[name].sigma_px(sample_pixels(setup.lenses[name])))[:, None])


def _level(lens: Camera, error_px: float) -> int:
    return POOR if error_px > PROJECTION_PX[1] * image_scale(lens.size) else FAIR


def _grown(shares: np.ndarray) -> str:
    across, down = shares
    if abs(across - down) > _SAME_AXES * abs(shares).max():
        return f"has changed by {across:+.2%} across and {down:+.2%} down"
    return f"is {abs(shares.mean()):.2%} {'longer' if across > 0 else 'shorter'} than calibrated"
