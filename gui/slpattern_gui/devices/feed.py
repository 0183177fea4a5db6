"""The running camera. Only its newest frame is kept, so whoever is slow skips frames and never lags."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial

import numpy as np
from PyQt6.QtCore import QObject

from slpattern import InputError
from slpattern_gui.devices.camera import Source
from slpattern_gui.qt import Parent, Signal
from slpattern_gui.worker import POLL_S, Job, Worker


@dataclass(eq=False)
class _Stream:
    """One run of a source. Its job writes, and other threads read."""

    source: Source
    frame: np.ndarray | None = None
    asked_at: float = -np.inf
    """When `frame` was asked for. It is written after `frame`, which is therefore never older."""
    timed_frame: tuple[float, np.ndarray] | None = None
    """The two as one, for a reader that needs them to belong together."""
    unannounced: bool = False


class Feed(QObject):
    """Reads one source at a time, without pause, since a camera that is not read queues up old frames."""

    changed = Signal()
    frame_arrived = Signal()
    failed = Signal(str)

    def __init__(self, worker: Worker, parent: Parent) -> None:
        super().__init__(parent)
        self._worker = worker
        self._stream: _Stream | None = None

    @property
    def source(self) -> Source | None:
        """The source that is running."""
        return self._stream.source if self._stream else None

    @property
    def frame(self) -> np.ndarray | None:
        """Its newest frame."""
        return self._stream.frame if self._stream else None

    def start(self, source: Source) -> None:
        """Run a source in place of the last. It has its own lane, so it is closed before it is reopened."""
        self.stop()
        self._stream = _Stream(source)
        read = partial(self._read, self._stream)
        self._worker.run(
            read, title="Starting the camera", lane=source.name, failed=self._fail, stopped=self.stop
        )
        self.changed.emit()

    def stop(self) -> None:
        """Release the source."""
        if stream := self._stream:
            self._stream = None
            self._worker.drop(stream.source.name)
            self.changed.emit()

    def next_frame(self, job: Job, *, settled: bool = False) -> np.ndarray:
        """For a job: a frame that is taken from now on, or once the frames have become steady."""
        stream, now = self._stream, time.monotonic()
        while stream and stream is self._stream:
            if stream.asked_at > now + settled * stream.source.settle_s and stream.frame is not None:
                return stream.frame
            job.wait(POLL_S)
        raise InputError("the camera stopped before the picture was taken; all earlier ones are kept")

    def newest_frames(self, job: Job) -> Iterator[tuple[float, np.ndarray]]:
        """For a job: the newest frame each time, but none twice, and when it was asked for, in seconds."""
        stream, last = self._stream, None
        while stream and stream is self._stream:
            if (newest := stream.timed_frame) and newest is not last:
                yield (last := newest)
            else:
                job.wait(POLL_S)
        raise InputError("the camera has stopped")

    def _read(self, stream: _Stream, job: Job) -> None:
        asked_at = time.monotonic()
        with closing(stream.source.frames(job)) as frames:
            for frame in frames:
                job.title = ""
                fresh = frame is not stream.frame
                stream.frame, stream.timed_frame = frame, (asked_at, frame)
                stream.asked_at, asked_at = asked_at, time.monotonic()
                if fresh and not stream.unannounced:
                    stream.unannounced = True
                    job.post(partial(self._announce, stream))
                job.wait(0)

    def _announce(self, stream: _Stream) -> None:
        stream.unannounced = False
        if stream is self._stream:
            self.frame_arrived.emit()

    def _fail(self, message: str) -> None:
        self.stop()
        self.failed.emit(message)
