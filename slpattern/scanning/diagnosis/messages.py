"""What a diagnosis tells the user. docs/findings.md lists the codes."""

from __future__ import annotations

import math

import numpy as np

from slpattern.geometry.findings import Finding
from slpattern.geometry.residuals import image_scale
from slpattern.pattern.spec import Spec
from slpattern.scanning.diagnosis.changes import CAMERA, PROJECTOR
from slpattern.scanning.diagnosis.explanations import Cause, Mistake
from slpattern.scanning.diagnosis.pipeline import WORST_CALIBRATION_PX, Diagnosis

_LEAST_CORNERS = 30  # six for each term of a pose; fewer would fit one by chance
_ROUGH_PX = 0.25  # the median miss; a careful calibration stays below it
_WORST_LEFT_PX = 0.5  # the median miss that an explanation may leave
_LIKELY = 0.9
_POSSIBLE = 0.1
_WHOLE_CELL_PX = 0.25  # from a whole number, for a cell size to be worth naming
_LEAST_SCALING = 0.005

_MISTAKES = {
    Mistake.INVERTED: (
        "rig_inverted",
        "the rig's R and T are inverted: they lead from the projector to the camera, and must lead from the "
        "camera to the projector. A refit puts that right",
    ),
    Mistake.NEGATED: (
        "rig_inverted",
        "the rig's T has the wrong sign, which puts the surface behind the camera: X_projector must be "
        "R · X_camera + T. A refit puts that right",
    ),
    Mistake.IMAGE_TURNED: (
        "picture_turned",
        "the camera's image is turned by 180°, upside down from how the rig was calibrated; switch off its "
        "rotation, or turn the image back",
    ),
    Mistake.FRAME_TURNED: (
        "picture_turned",
        "the projector's picture is turned by 180°, upside down from how the rig was calibrated; set its "
        "ceiling mode, or the display's orientation, as it was",
    ),
}
_TURNED_DEVICE = {Mistake.IMAGE_TURNED: CAMERA, Mistake.FRAME_TURNED: PROJECTOR}


def refusal(diagnosis: Diagnosis, spec: Spec) -> Finding | None:
    """Why any surface would be wrong; None if the rig holds or can be mended."""
    if diagnosis.mistake is None:
        return obstacle(diagnosis, spec)
    if _is_unexplained(diagnosis):
        return unexplained(diagnosis)
    return mistake_found(diagnosis.mistake)


def obstacle(diagnosis: Diagnosis, spec: Spec) -> Finding | None:
    """Why the rig cannot be mended, even with any mistake in it put right."""
    if _is_unexplained(diagnosis):
        return unexplained(diagnosis)
    if diagnosis.cause == Cause.SCALED:
        return _scaled(diagnosis, spec)
    if diagnosis.cause == Cause.KEYSTONE:
        text = (
            f"{_misses(diagnosis)}, as they would if the projector's keystone correction or the shape of its "
            "picture had changed since the rig was calibrated. Set it as it was; or better, switch keystone "
            "off and calibrate again"
        )
        return Finding("keystone_changed", text, miss_px=diagnosis.miss_px)
    probability = diagnosis.probability(Cause.SCALED) + diagnosis.probability(Cause.KEYSTONE)
    if diagnosis.cause != Cause.NONE and probability > _POSSIBLE:
        text = (
            f"{_misses(diagnosis)}, and this scene cannot tell a rig that has moved from a change of the "
            "projector's keystone or scaling. Check those, and scan a scene with more depth, or calibrate "
            "again"
        )
        return Finding("cause_uncertain", text, probability=probability, miss_px=diagnosis.miss_px)
    return None


def mistake_found(mistake: Mistake) -> Finding:
    values = {"device": _TURNED_DEVICE[mistake]} if mistake in _TURNED_DEVICE else {}
    return Finding(*_MISTAKES[mistake], **values)


def too_uncertain(diagnosis: Diagnosis, share: float) -> Finding:
    """For a mended rig whose depths are uncertain by this share."""
    text = (
        f"{_misses(diagnosis)}: the rig must have moved, or its keystone changed, and by so much for what "
        f"this scene shows that depths would be {share:.0%} off. Calibrate it again"
    )
    return Finding("rig_moved_too_far", text, miss_px=diagnosis.miss_px, depth_error_share=share)


def scan_warnings(diagnosis: Diagnosis) -> tuple[Finding, ...]:
    """Of a scan with the mended rig."""
    remedy = "This scan allows for that, also in its expected error. Refit the rig to mend its file."
    warnings = [*changes_found(diagnosis, remedy), *_rough(diagnosis)]
    if diagnosis.cause == Cause.MOVED and diagnosis.changes.rig.room_from_camera is not None:
        text = (
            "The rig's place in the room may be void: if it was the camera that moved, all points are off "
            "with it. Place the rig again."
        )
        warnings.append(Finding("place_void", text))
    return tuple(warnings)


def changes_found(diagnosis: Diagnosis, remedy: str) -> list[Finding]:
    """The move or the change of focus, if there is one."""
    if diagnosis.cause == Cause.MOVED:
        return [_moved(diagnosis, remedy)]
    if diagnosis.cause != Cause.REFOCUSED:
        return []
    device = diagnosis.best.explanation.device or CAMERA
    percent = 100 * (diagnosis.changes.zoom(diagnosis.best.change, device) - 1)
    text = (
        f"The focus or zoom has changed since the rig was calibrated: {_misses(diagnosis)}, as they would if "
        f"the {device}'s focal length were {abs(percent):.2f}% {'longer' if percent > 0 else 'shorter'}. "
        f"{remedy}"
    )
    values = {
        "device": likely_device(diagnosis),
        "focal_change_percent": percent,
        "miss_px": diagnosis.miss_px,
    }
    return [Finding("rig_refocused", text, **values)]


def likely_device(diagnosis: Diagnosis) -> str | None:
    """The one that has changed, if the corners tell."""
    device = diagnosis.best.explanation.device
    is_likely = diagnosis.probabilities[0] > _LIKELY * diagnosis.probability(diagnosis.cause)
    return device if is_likely else None


def _moved(diagnosis: Diagnosis, remedy: str) -> Finding:
    changes = diagnosis.changes
    change = diagnosis.best.change
    turn_deg = math.degrees(np.linalg.norm(change[changes.turn[PROJECTOR]] - change[changes.turn[CAMERA]]))
    shift_mm = float(np.linalg.norm(change[changes.shift]))
    device = likely_device(diagnosis)
    who = f"probably the {device}" if device else "the camera or the projector"
    zooms = [100 * abs(changes.zoom(change, lens) - 1) for lens in (CAMERA, PROJECTOR)]
    focus = f", and a focal length has changed by {max(zooms):.2f}%" if max(zooms) else ""
    text = (
        f"The rig must have moved since it was calibrated: {who} has turned by {turn_deg:.2f}° and shifted "
        f"sideways by {shift_mm:.1f} mm{focus}. {remedy}"
    )
    values = {"turn_deg": turn_deg, "shift_mm": shift_mm, "device": device, "miss_px": diagnosis.miss_px}
    return Finding("rig_moved", text, **values)


def _rough(diagnosis: Diagnosis) -> list[Finding]:
    if diagnosis.cause != Cause.NONE or diagnosis.miss_px < _ROUGH_PX * _scale(diagnosis):
        return []
    text = (
        f"The rig's calibration is rough: {_misses(diagnosis)}, and no move explains it. The surface is "
        "kept, and its expected error includes that. Calibrate again for better depths."
    )
    return [Finding("calibration_rough", text, miss_px=diagnosis.miss_px)]


def _scaled(diagnosis: Diagnosis, spec: Spec) -> Finding:
    scale = 1 / diagnosis.changes.zoom(diagnosis.best.change, PROJECTOR)
    if abs(scale - 1) < _LEAST_SCALING:
        text = (
            f"{_misses(diagnosis)}, as they would if the pattern were shifted in the projector's frame; show "
            "it on the full screen, with the lens shift that the rig was calibrated with"
        )
        return Finding("frame_shifted", text, miss_px=diagnosis.miss_px)
    own_px = spec.placement.pitch[0]
    cell_px = round(own_px * scale)
    is_whole = abs(own_px * scale - cell_px) < _WHOLE_CELL_PX and cell_px != own_px
    other_spec = (
        f", or the picture is of a spec with a cell size of {cell_px} px, not {own_px}" if is_whole else ""
    )
    text = (
        f"the pattern is projected at {scale:.0%} of the size that the rig and the spec expect: the "
        f"desktop's scaling, overscan or the projector's zoom has changed{other_spec}. Show this spec pixel "
        "for pixel, with the zoom that the rig was calibrated with"
    )
    return Finding("frame_scaled", text, scale=scale, cell_px=cell_px if is_whole else None)


def _is_unexplained(diagnosis: Diagnosis) -> bool:
    scale = _scale(diagnosis)
    if not diagnosis.is_in_front or diagnosis.left_px > max(_WORST_LEFT_PX * scale, diagnosis.sigma_px):
        return True
    if diagnosis.cause == Cause.NONE:
        return diagnosis.mistake is None and diagnosis.miss_px > WORST_CALIBRATION_PX * scale
    return diagnosis.on_line.sum() < _LEAST_CORNERS


def unexplained(diagnosis: Diagnosis) -> Finding:
    text = (
        f"{_misses(diagnosis)}, and no move of the rig or change of a lens explains where the "
        f"{len(diagnosis.on_line)} corners are. Is this the right rig's file? If so, calibrate it again"
    )
    return Finding("rig_does_not_fit", text, miss_px=diagnosis.miss_px, corners=len(diagnosis.on_line))


def _misses(diagnosis: Diagnosis) -> str:
    return f"the corners miss their epipolar lines by {diagnosis.miss_px:.2f} px"


def _scale(diagnosis: Diagnosis) -> float:
    return image_scale(diagnosis.changes.rig.camera.size)
