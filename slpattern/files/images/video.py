"""The frames of a video file, in the sensor's own coordinates."""

from __future__ import annotations

import itertools
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

import cv2
import numpy as np

from slpattern.errors import InputError
from slpattern.files.formats import VIDEO, file_format
from slpattern.files.images.libraries import reading
from slpattern.files.images.stills import too_large
from slpattern.files.text import open_file

_FFMPEG_QUIET = "-8"  # its complaints name no file, and ours say the same
_BOX_TYPES = (b"ftyp", b"moov", b"mdat", b"wide")
_MATROSKA = b"\x1a\x45\xdf\xa3"
_MAX_CHUNKS = 100_000  # a fragmented MP4 has two for each second


def read_video(path: str | os.PathLike[str], *, every: int = 1) -> Iterator[np.ndarray]:
    """Frames 0, `every`, 2·`every`… as (height, width, 3) uint8 RGB. A phone's rotation is not applied.

    A file that is cut off gives the frames that it has, and then `InputError`.
    """
    with _opened(path) as capture:
        for index in itertools.count():
            if not capture.grab():
                break
            if index % every == 0:
                complete, frame = capture.retrieve()
                if not complete:
                    raise InputError(f"{path} is damaged: frame {index} cannot be read")
                yield cv2.cvtColor(frame, cv2.COLOR_BGR2RGB)
    if _is_cut_off(path):
        raise InputError(f"{path} is cut off: it ends after {index} frames")
    if index == 0:
        raise InputError(f"{path} has no frame that can be read; convert it to MP4 (H.264)")


def frame_rate(path: str | os.PathLike[str]) -> float:
    """Frames a second, or 0 if the header does not say."""
    with _opened(path) as capture:
        return max(0.0, capture.get(cv2.CAP_PROP_FPS))


def frame_count(path: str | os.PathLike[str]) -> int:
    """The number of frames that the header gives, which some formats only estimate."""
    with _opened(path) as capture:
        return max(0, int(capture.get(cv2.CAP_PROP_FRAME_COUNT)))


@contextmanager
def _opened(path: str | os.PathLike[str]) -> Iterator[cv2.VideoCapture]:
    if file_format(path) != VIDEO:  # FFmpeg would also follow a playlist to other files
        raise InputError(f"{path} is not a video in a known format (MP4, MOV, AVI, MKV, WebM, MPEG...)")
    name = os.path.abspath(path)
    if name != name.encode(errors="replace").decode():  # which would crash OpenCV
        raise InputError(f"{path} has a name that is not valid Unicode; rename it")
    os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", _FFMPEG_QUIET)
    with reading:
        capture = cv2.VideoCapture(name)
    try:
        if not capture.isOpened():
            cause = "cut off" if _is_cut_off(path) else "damaged, or in a codec that OpenCV lacks"
            raise InputError(f"{path} cannot be opened as a video: it is {cause}")
        capture.set(cv2.CAP_PROP_ORIENTATION_AUTO, 0)
        width, height = capture.get(cv2.CAP_PROP_FRAME_WIDTH), capture.get(cv2.CAP_PROP_FRAME_HEIGHT)
        if complaint := too_large(int(width), int(height)):
            raise InputError(f"{path} {complaint}")
        yield capture
    finally:
        capture.release()


def _is_cut_off(path: str | os.PathLike[str]) -> bool:
    """Whether the container's outer chunks claim more bytes than there are. Frame counts are too rough."""
    with open_file(path) as file:
        head, size = file.read(8), file.seek(0, os.SEEK_END)
        if head.startswith(b"RIFF"):
            return 8 + int.from_bytes(head[4:], "little") > size
        if not head.startswith(_MATROSKA) and head[4:] not in _BOX_TYPES:
            return False
        position = 0
        for _ in range(_MAX_CHUNKS):
            file.seek(position)
            length = _element_length(file) if head.startswith(_MATROSKA) else _box_length(file)
            position += length
            if length == 0 or position >= size:
                break
        return position > size


def _box_length(file: BinaryIO) -> int:
    """Of an MP4 or MOV box; 0 if it runs to the end of the file, or is a maker's own trailer."""
    head = file.read(16)
    if not head[4:8].isalpha():
        return 0
    length = int.from_bytes(head[:4])
    return int.from_bytes(head[8:]) if length == 1 else length


def _element_length(file: BinaryIO) -> int:
    """Of an outer Matroska element; 0 if it was streamed, and so has none."""
    field = file.read(12)[4:]
    if not field or not field[0]:
        return 0
    width = 9 - field[0].bit_length()
    unknown = (1 << 7 * width) - 1
    length = int.from_bytes(field[:width]) & unknown
    return 0 if length == unknown else 4 + width + length
