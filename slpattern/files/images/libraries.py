"""Two global settings of Pillow and OpenCV, changed only while we are reading a file."""

from __future__ import annotations

import threading

import cv2
from PIL import Image

_SILENT = 0
_logging = getattr(cv2.utils, "logging", cv2)  # older releases have the functions at the top


class _Reading:
    """Lifts Pillow's limit on size, which is lower than ours, and stops OpenCV's log, which names no file.

    Of threads that read at once, the first in changes the settings and the last out puts them back.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._readers = 0

    def __enter__(self) -> None:
        with self._lock:
            self._readers += 1
            if self._readers == 1:
                self._saved = Image.MAX_IMAGE_PIXELS, _logging.getLogLevel()
                Image.MAX_IMAGE_PIXELS = None
                _logging.setLogLevel(_SILENT)

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._readers -= 1
            if self._readers == 0:
                Image.MAX_IMAGE_PIXELS, level = self._saved
                _logging.setLogLevel(level)


reading = _Reading()
