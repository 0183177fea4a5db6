"""The two frames of a pose, projector off and projector on: matching them up, and reading both patterns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from slpattern.decode.corners import require_printed, require_projected, shortcoming
from slpattern.decode.decoder import Decoder
from slpattern.decode.detection import Detection
from slpattern.decode.pairs.illumination import Probes, clips, illumination
from slpattern.errors import InputError, require_type
from slpattern.geometry.findings import Finding
from slpattern.pattern.chessboards import Chessboard
from slpattern.pattern.notation import format_size
from slpattern.pattern.pattern import Pattern
from slpattern.pattern.spec import Spec
from slpattern.progress import Progress, part

STEPS = (
    "Print a board, and glue it to something flat, stiff and white. Blank board around the print helps.",
    "Fix camera and projector to one another, focus both at the working distance, and switch keystone off.",
    "Leave the room's light on, and set the exposure so that the projector's white does not clip.",
    "Stand the board in the beam. Take one frame with the projector off and one with the pattern on.",
    "Repeat for about ten poses: all over the beam, nearer and farther, tilted by 20° to 45° every way.",
)
"""How to take the frames, for showing to a user."""

# The print's correlation with a frame of the same pose: about 0.55 where the beam is fifty times as bright as
# the room. Other poses give less than 0.2.
_SAME_POSE = 0.3
_CLIPPING = Finding("clipping", "The projector's white clips. Shorten the exposure, or dim the projector.")
_UNREAD = (
    "The projected pattern cannot be read. It must be on in one frame only, in focus, and bright enough "
    "to show, with cells of 6 camera pixels or more."
)
_BLOCK = 6  # cells a side; unrelated patterns share no block of this size


@dataclass(frozen=True, eq=False)
class FramePair:
    """One pose: the indices of its two frames, and the corners of both patterns."""

    off: int
    on: int
    printed: Detection
    projected: Detection


def decode_pair(off: np.ndarray, on: np.ndarray, board: Spec, projected: Spec) -> tuple[Detection, Detection]:
    """The printed and the projected corners of one pose. One that is not found is falsy, with its reason."""
    check_patterns(board, projected)
    require_type(np.ndarray, off=off, on=on)
    if off.shape[:2] != on.shape[:2]:
        sizes = " and ".join(format_size(image.shape[1::-1]) for image in (off, on))
        raise InputError(f"the two frames of a pose must have one size, not {sizes}")
    printed = _decode(board.pattern, off)
    return printed, _projection(off, on, printed, projected.pattern)


def pair_frames(
    images: Sequence[np.ndarray],
    board: Spec,
    projected: Spec,
    *,
    progress: Progress | None = None,
    found: Callable[[FramePair], object] | None = None,
) -> list[FramePair]:
    """The poses among frames in any order. Two frames belong together if the print lies alike in both.

    Each image is fetched a few times and none is kept, so `images` may read files on demand. `found` is given
    each pose in which both patterns were read, as soon as they are, so that cancelling need not lose it.
    """
    check_patterns(board, projected)
    prints = []
    for index, image in enumerate(images):
        part(progress, 0, 0.4)(index, len(images))
        prints.append(_decode(board.pattern, image))
    tried: list[FramePair] = []
    candidates = _candidates(images, prints, part(progress, 0.4, 0.5))
    for done, (off, on) in enumerate(candidates):
        part(progress, 0.5, 1)(done, len(candidates))
        if _unused(off, on, [pair for pair in tried if pair.projected]):
            light = _projection(images[off], images[on], prints[off], projected.pattern)
            tried.append(FramePair(off, on, prints[off], light))
            if found and light:
                found(tried[-1])
    pairs: list[FramePair] = []
    for pair in sorted(tried, key=lambda pair: not pair.projected):
        if _unused(pair.off, pair.on, pairs):
            pairs.append(pair)
    return sorted(pairs, key=lambda pair: pair.off)


def check_patterns(board: Spec, projected: Spec) -> None:
    """Refuse a print and a projection that could be taken for one another."""
    require_printed(board)
    require_projected(projected)
    if isinstance(board.pattern, Chessboard):
        return
    block = board.pattern.symbols[:_BLOCK, :_BLOCK]
    if np.array_equal(block, projected.own_pattern.symbols[:_BLOCK, :_BLOCK]):
        raise InputError(
            "the print and the projection have the same code; project another member of the family"
        )


def _unused(off: int, on: int, pairs: Sequence[FramePair]) -> bool:
    return all({off, on}.isdisjoint((pair.off, pair.on)) for pair in pairs)


def _candidates(
    images: Sequence[np.ndarray], prints: Sequence[Detection], progress: Progress
) -> list[tuple[int, int]]:
    """Pairs (off, on) in which the print lies alike. Frames that show it most purely come first."""
    probes = {
        index: Probes.of(found, images[index]) for index, found in enumerate(prints) if not shortcoming(found)
    }
    likeness = np.zeros((len(prints), len(prints)))
    for on, image in enumerate(images):
        progress(on, len(images))
        for off, each in probes.items():
            if prints[off].image_size == prints[on].image_size:
                likeness[off, on] = each.likeness(image)
    alike = [(off, on) for off, on in np.argwhere(likeness > _SAME_POSE).tolist() if off != on]
    return sorted(alike, key=lambda pair: (-likeness[pair[0], pair[0]], -likeness[pair]))


def _projection(
    off: np.ndarray, on: np.ndarray, printed: Detection, pattern: Pattern | Chessboard
) -> Detection:
    if shortcoming(printed):
        reason = Finding("print_not_found", "the print must be found first, with the projector off")
        return Detection(pattern, printed.image_size, reason=reason)
    probes = Probes.of(printed, off)
    if probes.likeness(on) <= _SAME_POSE:
        text = "the board moved between the two frames, or the projector's light hides the print"
        reason = Finding("frames_differ", text)
        return Detection(pattern, printed.image_size, reason=reason)
    found = _decode(pattern, illumination(off, on, probes))
    # The decoder's warnings would be about the quotient's levels, which are not the camera's.
    warnings = (_CLIPPING,) if clips(on, probes) else ()
    if found or getattr(found.reason, "code", "") == "other_pattern":
        return replace(found, warnings=warnings)
    return replace(
        found, warnings=warnings, reason=Finding("projection_unread", " ".join([_UNREAD, *warnings]))
    )


def _decode(pattern: Pattern | Chessboard, image: np.ndarray) -> Detection:
    return _decoder(pattern).decode(image)


_decoder = lru_cache(maxsize=2)(Decoder)
