"""What every source of live frames does, and a real camera."""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import dataclass
from typing import Protocol

import cv2
import numpy as np

from slpattern import InputError
from slpattern_gui.devices.discovery import await_permission
from slpattern_gui.worker import Job

LARGEST = (10_000, 10_000)  # a driver that is asked for too much gives the most that it has
_SETTLE_S = 0.8  # covers a projector's lag, a camera's queue of frames, and most of an automatic exposure
_MISSES = 10  # some cameras fail their first reads, or one now and then
_RETRY_S = 0.05


class Source(Protocol):
    """Something that gives frames for as long as it is asked."""

    @property
    def name(self) -> str:
        """For messages."""

    @property
    def settle_s(self) -> float:
        """How long after the projector changes the frames show it."""

    def frames(self, job: Job) -> Generator[np.ndarray, None, None]:
        """Grey or RGB frames, each as soon as it is taken. Raises InputError if it cannot go on."""


@dataclass(frozen=True)
class Camera:
    """One of OpenCV's cameras."""

    name: str
    number: int
    size: tuple[int, int]
    """What it is asked for. Only its frames tell what it grants."""
    settle_s = _SETTLE_S

    def frames(self, job: Job) -> Generator[np.ndarray, None, None]:
        capture = self._open(job)
        try:
            capture.set(cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*"MJPG"))  # raw frames are slow over USB
            capture.set(cv2.CAP_PROP_FRAME_WIDTH, self.size[0])
            capture.set(cv2.CAP_PROP_FRAME_HEIGHT, self.size[1])
            while True:
                yield self._read(capture, job)
        finally:
            capture.release()

    def _open(self, job: Job) -> cv2.VideoCapture:
        capture = cv2.VideoCapture(self.number)
        if not capture.isOpened() and (allowed := await_permission(job)) is not None:
            if not allowed:
                raise InputError(
                    "the system does not let this program use a camera. Under System Settings, Privacy & "
                    "Security, Camera, allow it for the terminal that started the program"
                )
            capture = cv2.VideoCapture(self.number)
        if not capture.isOpened():
            raise InputError(
                f"{self.name} cannot be opened. Check that it is plugged in, that no other program is "
                "using it, and that this one is allowed to"
            )
        return capture

    def _read(self, capture: cv2.VideoCapture, job: Job) -> np.ndarray:
        for _ in range(_MISSES):
            read, frame = capture.read()
            if read:
                return cv2.cvtColor(frame, cv2.COLOR_BGR2RGB) if frame.ndim == 3 else frame
            job.wait(_RETRY_S)
        raise InputError(
            f"{self.name} has stopped sending frames. Plug it in and start it again; nothing is lost"
        )
