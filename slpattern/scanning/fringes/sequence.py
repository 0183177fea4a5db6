"""Telling the photographs of a sequence apart by what they show.

The coded frame is the one that decodes. At each of its corners the phases of both waves are known, so the
brightness of any other photograph there says which fringe frame it shows.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from slpattern.decode.decoder import Decoder
from slpattern.decode.detect.image import as_grey
from slpattern.decode.detection import Detection
from slpattern.errors import InputError
from slpattern.geometry.camera import Camera, require_size
from slpattern.geometry.findings import Finding
from slpattern.pattern.fringes import FRAMES, STEPS, Fringes
from slpattern.pattern.spec import Spec

Named = Callable[[], Iterable[tuple[str, ArrayLike]]]
"""Gives each photograph with its name, and can do so again."""

_CORNERS = 400
_AROUND_CELLS = np.linspace(-0.36, 0.36, 5)  # a grid about each corner, over a period of the fringes
_LEAST_MATCH = 0.35  # the right frame has about 0.9, and any other 0 or less
_BEYOND_CHANCE = 3.5  # standard deviations, for few corners
_SAME_CODE = 0.8  # the correlation of two photographs of the coded frame
_LEAST_FRINGES = 2  # frames, to take photographs for a sequence
_MOST_NAMED = 4
_NOTHING_SEEN = (
    "no_pattern",
    "blank_image",
    "marks_unreadable",
    "other_board",
)  # as the decoder takes fringes


class Photograph(NamedTuple):
    name: str
    image: np.ndarray
    grey: np.ndarray


@dataclass(frozen=True)
class Sequence:
    frames: list[Photograph | None]
    """In the order of `Spec.frames`."""
    copies: list[Detection]
    """What the decoder found in the coded frame; if there is none, an empty detection with the reason."""
    warnings: tuple[Finding, ...]


def find_sequence(photographs: Named, spec: Spec, camera: Camera, decoder: Decoder) -> Sequence:
    """Of several photographs of one frame, as in a video, the clearest is taken."""
    coded, copies = _first_coded(photographs, camera, decoder)
    frames: list[Photograph | None] = [None] * FRAMES
    if coded is None:
        return Sequence(frames, copies, ())
    matcher = _Matcher(copies[0], spec, coded.grey)
    best = np.zeros(FRAMES)
    names: list[list[str]] = [[] for _ in range(FRAMES)]
    foreign = []
    for name, image in photographs():
        grey = as_grey(image)
        frame, clearness = matcher.identify(grey)
        if frame is None:
            foreign.append(name)
            continue
        names[frame].append(name)
        if clearness > best[frame]:
            best[frame] = clearness
            frames[frame] = Photograph(name, np.asarray(image), grey)
    if frames[0] and frames[0].name != coded.name:
        copies = decoder.decode_or_reason(frames[0].grey)
    return Sequence(frames, copies, _warnings(names, foreign))


def shows_fringes(images: list[np.ndarray], spec: Spec, camera: Camera, decoder: Decoder) -> bool:
    """Whether these are photographs of a sequence, and not each a scan of its own."""
    named = [(str(number), image) for number, image in enumerate(images) if image.shape[1::-1] == camera.size]
    if len(named) <= _LEAST_FRINGES:
        return False
    frames = find_sequence(lambda: named, spec, camera, decoder).frames
    return sum(frame is not None for frame in frames[1:]) >= _LEAST_FRINGES


def _first_coded(
    photographs: Named, camera: Camera, decoder: Decoder
) -> tuple[Photograph | None, list[Detection]]:
    failures: list[Detection] = []
    size = None
    for name, image in photographs():
        grey = as_grey(image)
        size = grey.shape[::-1]
        if size == camera.size:
            copies = decoder.decode_or_reason(grey)
            if copies[0]:
                return Photograph(name, np.asarray(image), grey), copies
            failures += copies
    if size is None:
        raise InputError(f"a scan from several frames needs their {FRAMES} photographs, and got none")
    if not failures:
        require_size(camera, size, "rig's camera")
    with_cause = (each for each in failures if getattr(each.reason, "code", "") not in _NOTHING_SEEN)
    text = "no photograph shows frame 1, the coded one, or it cannot be read in any"
    return None, [next(with_cause, replace(failures[0], reason=Finding("frames_missing", text, frames=[1])))]


class _Matcher:
    def __init__(self, found: Detection, spec: Spec, coded: np.ndarray) -> None:
        chosen = slice(None, None, len(found) // _CORNERS + 1)
        corners = found.image_points[chosen]
        cell_px = KDTree(found.image_points).query(corners, k=2)[0][:, 1]
        grid = np.stack(np.meshgrid(_AROUND_CELLS, _AROUND_CELLS), axis=-1).reshape(-1, 2)
        self._points = (corners[:, None] + cell_px[:, None, None] * grid).astype(np.float32)
        self._shape = coded.shape
        self._coded = self._contrasts(coded)[0]
        pixels = spec.to_units(found.pattern_points[chosen]) @ (1, 1j)
        turns = pixels * Fringes(int(spec.placement.pitch[0])).turns_per_px
        waves = (turns.real, turns.imag)
        self._expected = np.array([np.cos(2 * np.pi * (waves[wave] - shift)) for wave, shift in STEPS])

    def identify(self, grey: np.ndarray) -> tuple[int | None, float]:
        """The frame that a photograph shows, if any, and how clearly. A blend of two frames is less clear."""
        if grey.shape != self._shape:
            return None, 0.0
        contrasts, spread = self._contrasts(grey)
        likeness = float(np.mean(contrasts * self._coded))
        if likeness > _SAME_CODE:
            return 0, spread
        at_corners = contrasts[:, contrasts.shape[1] // 2]
        matches = np.sqrt(2) * self._expected @ at_corners / len(at_corners)
        if matches.max() < max(_LEAST_MATCH, _BEYOND_CHANCE / np.sqrt(len(at_corners))):
            return None, 0.0
        return 1 + int(matches.argmax()), float(matches.max()) * spread

    def _contrasts(self, grey: np.ndarray) -> tuple[np.ndarray, float]:
        """The levels around each corner, with mean 0 and variance 1; and their usual deviation before."""
        levels = cv2.remap(grey, self._points[..., 0], self._points[..., 1], cv2.INTER_LINEAR).astype(float)
        deviations = levels.std(axis=1, keepdims=True)
        return (levels - levels.mean(axis=1, keepdims=True)) / np.maximum(deviations, 1e-9), float(
            deviations.mean()
        )


def _warnings(names: list[list[str]], foreign: list[str]) -> tuple[Finding, ...]:
    """`names` has the photographs of each frame."""
    warnings = []
    missing = [number for number, shown in enumerate(names, start=1) if not shown]
    if missing:
        text = (
            f"No photograph shows frame {_listed(missing, 'or')} of the {FRAMES}, or else the subject moved "
            "between them. So this is the scan of the coded frame alone, with less detail."
        )
        warnings.append(Finding("frames_missing", text, frames=missing))
    if min(len(shown) for shown in names if shown) > 1:
        return tuple(warnings)  # a video: it repeats every frame, and shows others before and between them
    for number, shown in enumerate(names, start=1):
        if len(shown) > 1:
            text = f"Frame {number} is repeated, in {_listed(shown, 'and')}. The clearest was used."
            warnings.append(Finding("frame_repeated", text, frame=number, photographs=shown))
    if foreign:
        text = f"No frame of this sequence is in {_listed(foreign, 'or')}, which the scan left out."
        warnings.append(Finding("frames_foreign", text, photographs=foreign))
    return tuple(warnings)


def _listed(things: list[int] | list[str], last_word: str) -> str:
    words = [str(each) for each in things]
    if len(words) > _MOST_NAMED + 1:
        words = [*words[:_MOST_NAMED], f"{len(words) - _MOST_NAMED} more"]
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} {last_word} {words[-1]}"
