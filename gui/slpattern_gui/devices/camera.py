"""What every source of live frames does, and a real camera."""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import dataclass, field
from itertools import count
from typing import Protocol

import cv2
import numpy as np

from slpattern import InputError
from slpattern_gui.devices.discovery import await_permission
from slpattern_gui.worker import Job

LARGEST = (10_000, 10_000)  # a driver that is asked for too much gives the most that it has
_SETTLE_S = 0.8  # covers a projector's fade, and most of an automatic exposure
_MJPG = cv2.VideoWriter.fourcc(*"MJPG")  # raw frames are slow over USB
_FRAMES_BEFORE_HOLDING = 45  # a second or two, for the camera to find its exposure and focus
# For each setting: the property that makes it automatic, its values for off and on, and its own property.
_HOLDS = {
    "focus": (cv2.CAP_PROP_AUTOFOCUS, (0, 1), cv2.CAP_PROP_FOCUS),
    "exposure": (cv2.CAP_PROP_AUTO_EXPOSURE, (0, 1), cv2.CAP_PROP_EXPOSURE),
}
_V4L2_EXPOSURE = (1, 3)  # V4L2_EXPOSURE_MANUAL and V4L2_EXPOSURE_APERTURE_PRIORITY
_MISSES = 10  # some cameras fail their first reads, or one now and then
_RETRY_S = 0.05


class Source(Protocol):
    """Something that gives frames for as long as it is asked."""

    @property
    def name(self) -> str:
        """For messages."""

    @property
    def settle_s(self) -> float:
        """How long frames take to become steady once a change of the projector has reached them."""

    def frames(self, job: Job) -> Generator[np.ndarray, None, None]:
        """Grey or RGB frames, each as soon as it is taken. Raises InputError if it cannot go on."""


@dataclass(frozen=True)
class Camera:
    """One of OpenCV's cameras."""

    name: str
    number: int
    size: tuple[int, int]
    """What it is asked for. Only its frames tell what it grants."""
    hold: bool = False
    """Whether exposure and focus are fixed once the camera has found them."""
    held: list[str] = field(default_factory=list, compare=False)
    """Which of "focus" and "exposure" the driver has fixed, while it runs."""
    settle_s = _SETTLE_S

    def frames(self, job: Job) -> Generator[np.ndarray, None, None]:
        capture = self._open(job)
        try:
            capture.set(cv2.CAP_PROP_FOURCC, _MJPG)  # V4L2 offers its largest sizes only after this
            capture.set(cv2.CAP_PROP_FRAME_WIDTH, self.size[0])
            capture.set(cv2.CAP_PROP_FRAME_HEIGHT, self.size[1])
            if self._backend == cv2.CAP_DSHOW:  # it forgets the format when the size changes
                capture.set(cv2.CAP_PROP_FOURCC, _MJPG)
            for number in count():
                if self.hold and number == _FRAMES_BEFORE_HOLDING:
                    self.held.extend(name for name in _HOLDS if self._fix(capture, name))
                yield self._read(capture, job)
        finally:
            while self.held:  # the camera would keep it for other programs
                self._make_automatic(capture, self.held.pop(), on=True)
            capture.release()

    @property
    def _backend(self) -> int:
        """OpenCV adds it to the camera's index, in hundreds."""
        return self.number // 100 * 100

    def _fix(self, capture: cv2.VideoCapture, name: str) -> bool:
        setting = _HOLDS[name][2]
        value = capture.get(setting)
        if not self._make_automatic(capture, name, on=False):
            return False
        capture.set(setting, value)  # some drivers jump to the last value that was set by hand
        return True

    def _make_automatic(self, capture: cv2.VideoCapture, name: str, *, on: bool) -> bool:
        switch, values, _ = _HOLDS[name]
        if name == "exposure" and self._backend == cv2.CAP_V4L2:
            values = _V4L2_EXPOSURE
        return capture.set(switch, values[on])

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
