"""A decoded frame as an image, without clipping any values that the camera recorded."""

from __future__ import annotations

import re
from typing import cast

import av
import numpy as np
from av.video.reformatter import ColorRange, VideoReformatter

_DEEP_LUMA_FIRST = re.compile(r"(yuva?\d+p|gray)\d+le")  # the layouts whose first plane is the grey image
_LUMA_IN_PAIRS = {"yuyv422": 0, "yvyu422": 0, "uyvy422": 1}  # the place of luma in each two bytes
_BLACK = 16
_WHITE = 235
_RIPPLE = 2  # codes, by which compression shifts most of a flat area
_NOTABLE_SHARE = 0.002  # of a frame
_SAMPLES_ACROSS = 160


class Levels:
    """Converts the frames of one video.

    Video of 8 bits has black at 16 and white at 235, unless it is marked as using the full range. Many
    cameras record beyond those all the same. From the first frame that does, codes are kept as they are.
    """

    def __init__(self, *, colour: bool) -> None:
        self._colour = colour
        self._converter = VideoReformatter()
        self._passes_nominal = False

    def watch(self, frame: av.VideoFrame) -> None:
        """Call it for every frame, so that an image does not depend on which others are converted."""
        if not self._passes_nominal and _is_yuv(frame) and _bits(frame) == 8 and not _is_marked_full(frame):
            luma = _sampled_luma(frame)
            self._passes_nominal = _passes(luma - _WHITE) or _passes(_BLACK - luma)

    def image(self, frame: av.VideoFrame) -> np.ndarray:
        """Deep video keeps its codes: HDR uses those above white, and tone mapping would bend all."""
        bits = _bits(frame)
        if bits > 8 and not self._colour:
            if not _DEEP_LUMA_FIRST.fullmatch(frame.format.name):
                return np.ascontiguousarray(self._converter.reformat(frame, format="gray16le").to_ndarray())
            luma = np.frombuffer(cast(bytes, frame.planes[0]), "<u2").reshape(frame.height, -1)
            return luma[:, : frame.width] << (16 - bits)
        source = target = None
        if _is_yuv(frame):
            # RGB has the full range whatever is asked for, but PyAV 15 heeds the frame's range and its
            # colour matrix only if the two ranges differ.
            is_full = self._passes_nominal or _is_marked_full(frame)
            source = ColorRange.JPEG if is_full else ColorRange.MPEG
            target = ColorRange.MPEG if is_full else ColorRange.JPEG
        layout = "rgb48le" if bits > 8 else "rgb24"
        converted = self._converter.reformat(
            frame, format=layout, src_color_range=source, dst_color_range=target
        )
        return np.ascontiguousarray(converted.to_ndarray())


def _bits(frame: av.VideoFrame) -> int:
    return frame.format.components[0].bits


def _is_yuv(frame: av.VideoFrame) -> bool:
    return frame.format.name.startswith(("yuv", "nv", *_LUMA_IN_PAIRS))


def _is_marked_full(frame: av.VideoFrame) -> bool:
    return frame.color_range == ColorRange.JPEG or frame.format.name.startswith("yuvj")


def _sampled_luma(frame: av.VideoFrame) -> np.ndarray:
    plane = frame.planes[0]
    rows = np.frombuffer(cast(bytes, plane), np.uint8).reshape(frame.height, abs(plane.line_size))
    if frame.format.name in _LUMA_IN_PAIRS:
        rows = rows[:, _LUMA_IN_PAIRS[frame.format.name] :: 2]
    step = frame.width // _SAMPLES_ACROSS | 1  # odd, so as not to fall in with the blocks of compression
    return rows[::step, : frame.width : step].astype(np.int16)


def _passes(excess: np.ndarray) -> bool:
    """Whether values go on past a level. Those that a camera clipped there only ring round it."""
    beyond = np.count_nonzero(excess > _RIPPLE)
    at_the_level = np.count_nonzero(abs(excess) <= _RIPPLE)
    return bool(beyond > at_the_level and beyond > _NOTABLE_SHARE * excess.size)
