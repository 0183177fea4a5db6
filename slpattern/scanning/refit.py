"""Mend a rig from photographs of its pattern on any scene."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from slpattern.decode.corners import require_match
from slpattern.decode.decoder import Decoder
from slpattern.decode.detect.image import as_grey
from slpattern.decode.detection import Detection
from slpattern.errors import InputError
from slpattern.geometry.camera import require_size
from slpattern.geometry.findings import Finding
from slpattern.geometry.rig import Rig
from slpattern.geometry.triangulation import relative_rig_variance
from slpattern.pattern.spec import Spec
from slpattern.scanning.diagnosis import messages
from slpattern.scanning.diagnosis.changes import PROJECTOR
from slpattern.scanning.diagnosis.epipolar import Sightings
from slpattern.scanning.diagnosis.explanations import Cause, Mistake
from slpattern.scanning.diagnosis.pipeline import Diagnosis, diagnose
from slpattern.scanning.sparse import MOST_RIG_ERROR, best_copy, check_rig

_SAMPLES = 2000  # corners: enough for a typical error of depth
_AGREEING_SHARE = 0.5  # of an image's corners; with fewer, it shows the rig in another state


@dataclass(frozen=True, eq=False)
class RigRefit:
    """A mended rig, what was wrong with the given one, and what the photographs cannot show."""

    rig: Rig
    """Its covariance holds what is left open. It is the given rig itself if that still holds."""
    changes: tuple[Finding, ...]
    """What was mended; none if the given rig still holds."""
    miss_before_px: float
    """The median distance of the corners from their epipolar lines, with the given rig."""
    miss_after_px: float
    sigma_mm: float
    """The median error of these scenes' points that the rig's covariance leads one to expect."""
    images: int
    """How many showed the pattern."""
    corners: int
    warnings: tuple[Finding, ...]

    def __str__(self) -> str:
        """The result in a few lines, as plain text. `warnings` are not part of it."""
        images = "1 image" if self.images == 1 else f"{self.images} images"
        misses = (
            f"{self.corners:,} corners in {images} miss their epipolar lines by {self.miss_after_px:.3f} px"
        )
        if not self.changes:
            return f"The rig still holds: {misses}."
        return "\n".join(
            [
                *self.changes,
                f"Now {misses}, and before by {self.miss_before_px:.3f} px. "
                f"Expect points to be {self.sigma_mm:.2f} mm off for what is left open.",
            ]
        )


def refit_rig(rig: Rig, spec: Spec, images: Iterable[ArrayLike | Detection]) -> RigRefit:
    """Mend a rig that has moved, was refocused or was calibrated roughly, with no board.

    `images` are photographs of the projected pattern, or their detections. Scenes that fill the image and lie
    at several distances tell most. Those without the pattern are left out, with a warning.
    Raises `InputError`, which names the cause, if no change that can be mended explains them.
    """
    check_rig(rig, spec)
    if isinstance(images, Detection) or (isinstance(images, np.ndarray) and _is_one_image(images)):
        images = [images]
    if isinstance(images, str) or not isinstance(images, Iterable):
        raise InputError(
            f"images must be a list of images, not {type(images).__name__}; read_image opens one"
        )
    decoder = Decoder(spec.pattern)
    named = {}
    for number, image in enumerate(images, 1):
        copies = [image] if isinstance(image, Detection) else decoder.decode_or_reason(as_grey(image))
        named[f"image {number}"] = copies
    return refit_to_copies(rig, spec, named)


def refit_to_copies(rig: Rig, spec: Spec, copies: Mapping[str, Sequence[Detection]]) -> RigRefit:
    """The same, given what the decoder found in each image, under the name that messages give it."""
    usable, left_out = _direct_views(rig, spec, copies)
    corners, rows = Sightings.of(list(usable.values()), spec, rig).with_rays()
    if not len(corners):
        raise InputError("the rig's lenses have no ray for any corner; calibrate it again")
    diagnosis = diagnose(corners, rig)
    is_turned = diagnosis.mistake in (Mistake.IMAGE_TURNED, Mistake.FRAME_TURNED)
    if reason := (messages.refusal if is_turned else messages.obstacle)(diagnosis, spec):
        raise InputError(f"the rig cannot be mended: {reason}")
    _require_one_state(usable, rows[diagnosis.on_line])
    mended = diagnosis.mended() if diagnosis.is_exact else _with_lenses(diagnosis, corners, rig)
    on_line = np.flatnonzero(diagnosis.on_line)
    some = corners[on_line[:: len(on_line) // _SAMPLES + 1]].through(rig, mended)
    points = some.points_mm(mended)[0]
    points = points[np.isfinite(points[:, 2])]
    shares = np.sqrt(relative_rig_variance(mended, points))
    if not len(points) or (mended is not rig and np.median(shares) > MOST_RIG_ERROR):
        share = float(np.median(shares)) if len(points) else math.inf
        raise InputError(f"the rig cannot be mended: {messages.too_uncertain(diagnosis, share)}")
    warnings = [*left_out, _unseen(rig)]
    if _has_lost_place(diagnosis):
        mended = mended.placed(None)
        text = "The camera may have moved, so the rig's place in the room is left out. Place it again."
        warnings.append(Finding("place_void", text))
    return RigRefit(
        rig=mended,
        changes=_changes(diagnosis),
        miss_before_px=diagnosis.miss_px,
        miss_after_px=float(np.nanmedian(abs(some.misses_px(mended)))),
        sigma_mm=float(np.median(shares * np.linalg.norm(points, axis=1))),
        images=len(usable),
        corners=len(on_line),
        warnings=tuple(warnings),
    )


def _with_lenses(diagnosis: Diagnosis, corners: Sightings, given: Rig) -> Rig:
    """A change of a lens is linear only to first order, so a second fit takes up what the first leaves."""
    first = diagnosis.mended(lenses=True)
    bare = replace(first, covariance=None)
    through = corners.through(given, bare).with_rays()[0]
    again = diagnose(through, bare)
    if again.cause != Cause.NONE:
        return first
    return replace(again.changes.applied(again.best.total), covariance=first.covariance)


def _is_one_image(array: np.ndarray) -> bool:
    return array.ndim == 2 or (array.ndim == 3 and array.shape[2] <= 4)


def _direct_views(
    rig: Rig, spec: Spec, copies: Mapping[str, Sequence[Detection]]
) -> tuple[dict[str, Detection], list[Finding]]:
    """Of each image the copy that is no reflection, and a warning for each image that has none."""
    usable = {}
    left_out = []
    for name, found in copies.items():
        require_match(found[0], spec)
        require_size(rig.camera, found[0].image_size, "rig's camera", name)
        if len(found) == 1 and found[0] and not found[0].mirrored:
            usable[name] = found[0]
            continue
        best = best_copy(found, spec, rig)
        if best.found and not best.found.mirrored:
            usable[name] = best.found
        else:
            left_out.append(Finding("image_left_out", f"Left out {name}: {best.cloud.reason}", image=name))
    if not usable:
        raise InputError(f"no image shows the pattern. {left_out[0]}" if left_out else "no image was given")
    return usable, left_out


def _require_one_state(detections: dict[str, Detection], on_line: np.ndarray) -> None:
    """`on_line` are rows of all their corners, one image after the other."""
    counts = [len(found) for found in detections.values()]
    agreeing = np.diff(np.searchsorted(on_line, np.cumsum([0, *counts])))
    for name, share in zip(detections, agreeing / counts, strict=True):
        if share < _AGREEING_SHARE and len(detections) > 1:
            raise InputError(
                f"{name} does not fit the rig that the other images show, so the rig has moved between them; "
                "give only images from after its last move"
            )


def _changes(diagnosis: Diagnosis) -> tuple[Finding, ...]:
    changes = messages.changes_found(diagnosis, "That is mended.")
    if diagnosis.mistake:
        what = "R and T were inverted" if diagnosis.mistake == Mistake.INVERTED else "T had the wrong sign"
        changes.insert(0, Finding("rig_inverted", f"The rig's {what}. That is mended."))
    if not diagnosis.is_exact:
        text = (
            "The calibration had errors of its own. Its lenses are adjusted to these photographs, which show "
            "only the part of the errors that lies across the epipolar lines."
        )
        changes.append(Finding("lenses_adjusted", text))
    return tuple(changes)


def _unseen(rig: Rig) -> Finding:
    text = (
        f"No photograph without a board shows the length of the baseline, so it stays {rig.baseline_mm:.1f} "
        f"mm. Each millimetre by which it has changed scales all points by {1 / rig.baseline_mm:.2%}. To be "
        "sure, scan something of known size, or check the rig with a board."
    )
    return Finding("baseline_unseen", text, baseline_mm=rig.baseline_mm)


def _has_lost_place(diagnosis: Diagnosis) -> bool:
    has_moved = diagnosis.cause == Cause.MOVED and messages.likely_device(diagnosis) != PROJECTOR
    return has_moved and diagnosis.changes.rig.room_from_camera is not None
