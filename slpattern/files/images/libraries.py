"""Global settings of the libraries that decode, changed only while we are reading a file."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

import cv2
from PIL import Image

_SILENT = 0
_logging = getattr(cv2.utils, "logging", cv2)  # older releases have the functions at the top


class Shared:
    """Of threads that read at once, the first in changes the settings and the last out puts them back."""

    def __init__(self, settings: Callable[[], AbstractContextManager[None]]) -> None:
        self._settings = settings
        self._changes = ExitStack()
        self._lock = threading.RLock()  # the garbage collector may close a reader at any moment
        self._readers = 0

    def __enter__(self) -> None:
        with self._lock:
            self._readers += 1
            if self._readers == 1:
                self._changes.enter_context(self._settings())

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._readers -= 1
            if self._readers == 0:
                self._changes.close()


@contextmanager
def unprinted(logger: str) -> Iterator[None]:
    """Python prints the warnings of a logger that has no handler."""
    sink = logging.NullHandler()
    logging.getLogger(logger).addHandler(sink)
    yield
    logging.getLogger(logger).removeHandler(sink)


@Shared
@contextmanager
def reading() -> Iterator[None]:
    """Lifts Pillow's limit on size, which is lower than ours, and stops two logs, which name no file."""
    most_pixels = Image.MAX_IMAGE_PIXELS
    level = _logging.getLogLevel()
    Image.MAX_IMAGE_PIXELS = None
    _logging.setLogLevel(_SILENT)
    with unprinted("tifffile"):
        yield
    Image.MAX_IMAGE_PIXELS = most_pixels
    _logging.setLogLevel(level)
