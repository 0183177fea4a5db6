"""The poses of a projector's calibration, from photographs and videos of the projector going off and on."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import cv2
import numpy as np

from slpattern.decode.detect.image import as_grey
from slpattern.decode.detection import Detection
from slpattern.decode.pairs.pairing import FramePair, check_patterns, pair_frames
from slpattern.errors import InputError
from slpattern.files.formats import VIDEO, file_format
from slpattern.files.images.sources import find_files
from slpattern.files.images.stills import read_image
from slpattern.files.images.video import frame_count, video_frames
from slpattern.pattern.spec import Spec
from slpattern.progress import Progress, part

_SAMPLES = 400  # along an image's longer side
_PERCENTILE = 98  # of the differences: a board may fill only a part of the image
_CHANGED = 0.08  # of the image's range of greys; noise and compression give less
_RESTS = (5, 3, 2, 1)  # frames: the longest that enough rests have is asked of all
_ENOUGH_RESTS = 6  # three poses, with the projector off and on
_MOST_RESTS = 120  # pairing compares each with all others
_READING = 0.3  # of the whole work


@dataclass(frozen=True, eq=False)
class Pose:
    """Names are those of `Outcome.name`."""

    off: str
    on: str
    printed: Detection
    projected: Detection


@dataclass(frozen=True, eq=False)
class Poses:
    poses: list[Pose]
    alone: list[str]
    """The photographs that have no partner."""
    errors: dict[str, str]
    """By the name of each file or frame that cannot be read."""


def find_poses(
    inputs: Iterable[str | os.PathLike[str]],
    board: Spec,
    projected: Spec,
    *,
    progress: Progress | None = None,
    found: Callable[[Pose], object] | None = None,
) -> Poses:
    """Pair the frames by what they show.

    Of a video, one frame counts from each time that the picture rests. `found` is that of `pair_frames`.
    """
    check_patterns(board, projected)
    files, failures = find_files(inputs)
    errors = dict(failures)
    frames = _Frames()
    stills = set()
    with TemporaryDirectory() as folder:
        for done, path in enumerate(files):
            stage = part(progress, _READING * done / len(files), _READING * (done + 1) / len(files))
            stage(0, 1)
            try:
                if file_format(path) == VIDEO:
                    for name, image in _resting_frames(path, errors, stage):
                        kept = Path(folder, f"{len(frames)}.npy")
                        np.save(kept, image)
                        frames.loaders[name] = kept, np.load
                else:
                    read_image(path)
                    frames.loaders[str(path)] = path, read_image
                    stills.add(str(path))
            except InputError as error:
                errors[str(path)] = str(error)
        names = list(frames.loaders)

        def named(pair: FramePair) -> Pose:
            return Pose(names[pair.off], names[pair.on], pair.printed, pair.projected)

        tell = (lambda pair: found(named(pair))) if found else None
        pairs = pair_frames(frames, board, projected, progress=part(progress, _READING, 1), found=tell)
    poses = [named(pair) for pair in pairs]
    paired = {name for pose in poses for name in (pose.off, pose.on)}
    return Poses(poses, [name for name in names if name in stills - paired], errors)


class _Frames(Sequence[np.ndarray]):
    """Each is read whenever it is asked for, since they may not all fit into memory."""

    def __init__(self) -> None:
        self.loaders: dict[str, tuple[Path, Callable[[Path], np.ndarray]]] = {}

    def __getitem__(self, index: Any) -> Any:
        path, load = list(self.loaders.values())[index]
        return load(path)

    def __len__(self) -> int:
        return len(self.loaders)


def _differs(image: np.ndarray, other: np.ndarray) -> bool:
    if image.shape != other.shape:
        return True
    return bool(np.percentile(abs(image - other), _PERCENTILE) > _CHANGED * np.ptp(other))


def _resting_frames(
    path: Path, errors: dict[str, str], progress: Progress
) -> Iterator[tuple[str, np.ndarray]]:
    rests: list[list[int]] = []
    first: np.ndarray = np.zeros(0)
    total = 2 * max(frame_count(path), 1)
    for frame in video_frames(path):
        progress(frame.number, total)
        if frame.image is None:
            errors[f"{path}#{frame.number}"] = frame.error
            continue
        step = max(frame.image.shape) // _SAMPLES + 1
        small = cv2.blur(as_grey(frame.image).astype(np.float32), (3, 3))[::step, ::step]
        if _differs(small, first):
            first = small
            rests.append([])
        rests[-1].append(frame.number)
    least = next((n for n in _RESTS if sum(len(rest) >= n for rest in rests) >= _ENOUGH_RESTS), 1)
    longest = sorted((rest for rest in rests if len(rest) >= least), key=len, reverse=True)[:_MOST_RESTS]
    middles = {rest[len(rest) // 2] for rest in longest}
    for frame in video_frames(path):
        progress(total // 2 + frame.number, total)
        if frame.number in middles and frame.image is not None:
            yield f"{path}#{frame.number}", frame.image
