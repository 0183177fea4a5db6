"""Working through many images and videos on all cores, in order, in bounded memory."""

from __future__ import annotations

import math
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np

from slpattern.compute.threads import usable_cores
from slpattern.errors import InputError, is_out_of_memory
from slpattern.files.formats import VIDEO, file_format
from slpattern.files.images.sources import find_files
from slpattern.files.images.stills import image_size, read_image
from slpattern.files.images.video import frame_count, read_video, video_frames
from slpattern.pattern.placement import checked_count
from slpattern.progress import Progress

if TYPE_CHECKING:
    from slpattern.decode.decoder import Decoder
    from slpattern.decode.detection import Detection
    from slpattern.pattern.chessboards import Chessboard
    from slpattern.pattern.pattern import Pattern
    from slpattern.pattern.spec import Spec

    Patterns = Spec | Pattern | Chessboard | Sequence[Pattern | Chessboard]

T = TypeVar("T")

PIXELS_IN_FLIGHT = 64_000_000  # so that large photographs take their turns, however many cores there are
_FRAMES_PER_WORKER = 2  # one in work and one waiting
_EVERY_RANGE = (1, 10**6)
_SAMPLES_PER_VIDEO = 24  # a board that is waved about is seen whole in some of so many


@dataclass(frozen=True)
class Outcome(Generic[T]):
    """What became of one image or one frame of a video: a value, or an error that names the file."""

    name: str
    """The file's path, and for a video "#" and the number of the frame, from 0."""
    stem: str
    """A name for files made from it, which no other in the batch has."""
    value: T | None = None
    error: str = ""
    frame_number: int | None = None
    """In its video, from 0 and counting lost frames too. A run of those has one outcome, with the first's."""
    time_s: float | None = None
    """From the start of the video's first frame. None for a still image and for lost frames."""


@dataclass(frozen=True)
class _Frame:
    name: str
    stem: str
    pixels: int
    load: Callable[[], np.ndarray]
    number: int | None = None
    time_s: float | None = None


class Batch:
    """The images in files, folders, globs and videos, in natural order. Of a video, one frame in `every`."""

    def __init__(
        self, inputs: str | os.PathLike[str] | Iterable[str | os.PathLike[str]], *, every: int = 1
    ) -> None:
        self.files, self._failures = find_files([inputs] if isinstance(inputs, str | os.PathLike) else inputs)
        self._every = checked_count("every", every, _EVERY_RANGE)

    @cached_property
    def stems(self) -> list[str]:
        """For each of `files`, the `Outcome.stem` of a still image."""
        return list(unique_stems(self.files))

    @cached_property
    def total(self) -> int:
        """The number of outcomes to expect. A video's header may be wrong about its share."""
        return len(self._failures) + sum(map(self._expected, self.files))

    def map(
        self, work: Callable[[np.ndarray], T], *, progress: Progress | None = None
    ) -> Iterator[Outcome[T]]:
        """`work(image)` of each image, called on several threads. An `InputError` fails that image alone.

        `progress(done, total)` is called on the caller's thread, and may raise to cancel.
        """
        report = progress or (lambda done, total: None)
        report(0, self.total)
        for done, outcome in enumerate(_in_order(self._frames(), work), start=1):
            report(done, max(done, self.total))
            yield outcome

    def samples(self) -> Iterator[np.ndarray]:
        """Images from all over the batch, for work that may stop at any time. What is damaged is skipped.

        Raises `InputError` if there is none.
        """
        errors = [message for _, message in self._failures]
        given = 0
        for place in _scattered(len(self.files)):
            try:
                for image in _samples_of(self.files[place]):
                    given += 1
                    yield image
            except InputError as error:
                errors.append(str(error))
        if errors and not given:
            raise InputError(errors[0])

    def threads(self) -> int:
        """For the work on one image: its share of the cores, so that this batch leaves none idle."""
        first = next(self._frames(), None)
        side_by_side = min(self.total, PIXELS_IN_FLIGHT // max(1, first.pixels)) if first else 1
        return max(1, usable_cores() // max(1, side_by_side))

    def decoder(self, patterns: Patterns) -> Decoder:
        """A decoder with that many threads."""
        from slpattern.decode.decoder import Decoder

        return Decoder(patterns, threads=self.threads())

    def decode(
        self, patterns: Patterns, *, progress: Progress | None = None
    ) -> Iterator[Outcome[list[Detection]]]:
        """`Decoder.decode_or_reason` of each image."""
        return self.map(self.decoder(patterns).decode_or_reason, progress=progress)

    def _expected(self, path: Path) -> int:
        try:
            return max(1, math.ceil(frame_count(path) / self._every)) if file_format(path) == VIDEO else 1
        except InputError:
            return 1

    def _frames(self) -> Iterator[_Frame]:
        for name, message in self._failures:
            yield _Frame(name, "", 0, partial(_fail, message))
        for path, stem in zip(self.files, self.stems, strict=True):
            try:
                if file_format(path) == VIDEO:
                    yield from self._video_frames(path, stem)
                else:
                    yield _Frame(str(path), stem, math.prod(image_size(path)), partial(read_image, path))
            except InputError as error:
                yield _Frame(str(path), stem, 0, partial(_fail, str(error)))

    def _video_frames(self, path: Path, stem: str) -> Iterator[_Frame]:
        for frame in video_frames(path, every=self._every):
            name, own_stem = f"{path}#{frame.number}", f"{stem}#{frame.number:06}"
            if frame.image is None:
                yield _Frame(name, own_stem, 0, partial(_fail, frame.error), frame.number)
            else:
                pixels, load = math.prod(frame.image.shape[:2]), partial(np.asarray, frame.image)
                yield _Frame(name, own_stem, pixels, load, frame.number, frame.time_s)


def split_name(name: str) -> tuple[str, int | None]:
    """The file that an `Outcome.name` stands for, and the number of the frame if it is a video's."""
    video, _, number = name.rpartition("#")
    if video and number.isdecimal() and not os.path.exists(name):
        return video, int(number)
    return name, None


def read_named(name: str) -> np.ndarray:
    """The image that an `Outcome.name` stands for, read again."""
    video, index = split_name(name)
    if index is None:
        return read_image(name)
    error = f"{video} has no frame {index}"
    for frame in video_frames(video, every=max(1, index)):
        if frame.number > index:
            break
        if frame.number == index and frame.image is not None:
            return frame.image
        if frame.error:
            error = f"{video} has no frame {index} that can be read"
    raise InputError(error)


def _scattered(count: int) -> list[int]:
    """The numbers below `count`, so that the first few are far apart: 0, 4, 2, 6, 1..."""
    return sorted(range(count), key=lambda number: f"{number:0{count.bit_length()}b}"[::-1])


def _samples_of(path: Path) -> Iterator[np.ndarray]:
    if file_format(path) == VIDEO:
        yield from read_video(path, every=max(1, frame_count(path) // _SAMPLES_PER_VIDEO))
    else:
        yield read_image(path)


def unique_stems(files: Sequence[Path]) -> Iterator[str]:
    """left/1.png and right/1.png become "1" and "1-2". Case does not count, as on Windows and macOS."""
    taken: set[str] = set()
    for path in files:
        plain = path.stem.replace("#", "_")
        stem, number = plain, 1
        while stem.casefold() in taken:
            number += 1
            stem = f"{plain}-{number}"
        taken.add(stem.casefold())
        yield stem


def _fail(message: str) -> np.ndarray:
    raise InputError(message)


def _in_order(frames: Iterator[_Frame], work: Callable[[np.ndarray], T]) -> Iterator[Outcome[T]]:
    workers = usable_cores()
    pending: deque[tuple[int, Future[Outcome[T]]]] = deque()
    pool = ThreadPoolExecutor(workers)
    try:
        for frame in frames:
            while pending and (
                len(pending) >= workers * _FRAMES_PER_WORKER
                or frame.pixels + sum(pixels for pixels, _ in pending) > PIXELS_IN_FLIGHT
            ):
                yield pending.popleft()[1].result()
            pending.append((frame.pixels, pool.submit(_outcome, frame, work)))
        while pending:
            yield pending.popleft()[1].result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _outcome(frame: _Frame, work: Callable[[np.ndarray], T]) -> Outcome[T]:
    outcome: Outcome[T] = Outcome(frame.name, frame.stem, frame_number=frame.number, time_s=frame.time_s)
    blame = ""  # errors of reading name the file themselves
    try:
        image = frame.load()
        blame = f"{frame.name}: "
        return replace(outcome, value=work(image))
    except InputError as error:
        return replace(outcome, error=f"{blame}{error}")
    except Exception as error:
        if not is_out_of_memory(error):
            raise
        return replace(outcome, error=f"{frame.name} is too large for the free memory")
