"""The cameras that are plugged in, by name, and whether the system lets this program use them."""

from __future__ import annotations

import sys
from collections import Counter
from importlib import import_module

import cv2

from slpattern_gui.worker import Job

PLATFORM: str = sys.platform

# The first that this build of OpenCV has is used. Its headless wheels for Windows lack Media Foundation.
_BACKENDS = {
    "linux": [cv2.CAP_V4L2],
    "win32": [cv2.CAP_DSHOW, cv2.CAP_MSMF],
    "darwin": [cv2.CAP_AVFOUNDATION],
}
_NUMBERED = 6
_NOT_ASKED, _GRANTED = 0, 3  # of AVAuthorizationStatus
_ASK_AGAIN_S = 0.2


def find_cameras() -> dict[str, int]:
    """What `cv2.VideoCapture` takes for each, by a name of its own. Where none can be listed, numbers."""
    backend = next(filter(cv2.videoio_registry.hasBackend, _BACKENDS.get(PLATFORM, [])), cv2.CAP_ANY)
    try:
        found = sorted(
            import_module("cv2_enumerate_cameras").enumerate_cameras(backend), key=lambda each: each.index
        )
    except (ImportError, OSError, RuntimeError):
        return {f"Camera {number}": backend + number for number in range(_NUMBERED)}
    cameras, seen = {}, Counter[str]()
    for each in found:
        name = " ".join((each.name or "").split()) or "Camera"
        seen[name] += 1
        cameras[name if seen[name] == 1 else f"{name} ({seen[name]})"] = backend + each.index
    return cameras


def await_permission(job: Job) -> bool | None:
    """Whether macOS allows cameras, once the user has answered it; None where there is no such question.

    OpenCV's first attempt raises the question there, and fails without waiting for the answer.
    """
    if PLATFORM != "darwin":
        return None
    try:
        system = import_module("AVFoundation")
    except ImportError:
        return None
    title = job.title
    while (
        status := system.AVCaptureDevice.authorizationStatusForMediaType_(system.AVMediaTypeVideo)
    ) == _NOT_ASKED:
        job.title = "Waiting for your permission to use the camera"
        job.wait(_ASK_AGAIN_S)
    job.title = title
    return bool(status == _GRANTED)
