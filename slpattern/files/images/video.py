"""The frames of a video file, in the sensor's own coordinates. PyAV is imported when one is first opened."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from slpattern.errors import InputError
from slpattern.files.images.containers import CUT_OFF


@dataclass(frozen=True)
class VideoFrame:
    """A frame; or, with an `error` and no `image`, a run of frames that are lost."""

    number: int
    """From 0, counting the lost frames too. A run has the number of its first."""
    time_s: float | None = None
    """From the start of frame 0, by the file's own time stamps."""
    image: np.ndarray | None = None
    """(height, width, 3) uint8 RGB; or (height, width) uint16 grey, if the file has more than 8 bits."""
    error: str = ""


def video_frames(
    path: str | os.PathLike[str], *, every: int = 1, colour: bool = False
) -> Iterator[VideoFrame]:
    """Frames 0, `every`, 2·`every`…, and each run of lost frames. A phone's rotation is not applied.

    With `colour`, video of more than 8 bits gives uint16 RGB in place of its luma.
    Raises `InputError` only for a file that cannot be opened.
    """
    from slpattern.files.images.frames import SoundFrames, Untraceable
    from slpattern.files.images.levels import Levels
    from slpattern.files.images.tracks import open_track

    due = 0
    for threaded in (True, False):
        with open_track(path) as track, suppress(Untraceable):
            frames = SoundFrames(track, threaded=threaded)
            levels = Levels(colour=colour)
            for number, time_s, frame in frames:
                levels.watch(frame)
                if number > due:
                    which = f"frames {due} to {number - 1}" if number > due + 1 else f"frame {due}"
                    yield VideoFrame(due, error=f"{path} is damaged: {which} cannot be read")
                if number >= due and number % every == 0:
                    yield VideoFrame(number, time_s, levels.image(frame))
                due = max(due, number + 1)
            if ending := _bad_ending(track.fault, frames.ends_in_damage, due):
                yield VideoFrame(due, error=f"{path} {ending}")
            return


def read_video(path: str | os.PathLike[str], *, every: int = 1) -> Iterator[np.ndarray]:
    """The images of `video_frames`; and after the last, `InputError` if any were lost."""
    error = ""
    for frame in video_frames(path, every=every):
        error = error or frame.error
        if frame.image is not None:
            yield frame.image
    if error:
        raise InputError(error)


def frame_rate(path: str | os.PathLike[str]) -> float:
    """Frames a second, or 0 if the header does not say."""
    from slpattern.files.images.tracks import open_track

    with open_track(path) as track:
        return track.frames_per_s


def frame_count(path: str | os.PathLike[str]) -> int:
    """The number of frames that the header gives, which some formats only estimate."""
    from slpattern.files.images.tracks import open_track

    with open_track(path) as track:
        return track.stream.frames or max(0, round(track.duration_s * track.frames_per_s))


def _bad_ending(fault: str, in_damage: bool, count: int) -> str:
    if fault == CUT_OFF:
        return f"is cut off: it ends after {count} frames"
    if fault or in_damage:
        return f"is damaged: from frame {count} on, it cannot be read"
    return "" if count else "has no frame that can be read; convert it to MP4 (H.264)"
