"""Writing a video whose frames are those of another, changed: with its times, colours, sound and rotation."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
import numpy as np
from av.video.reformatter import ColorRange, Colorspace

from slpattern.errors import InputError
from slpattern.files.atomic import replacing
from slpattern.files.images.tracks import Track, open_track
from slpattern.geometry.findings import Finding

CONTAINERS = {".mp4": "mp4", ".m4v": "mp4", ".mov": "mov", ".mkv": "matroska", ".avi": "avi"}

# The first that this FFmpeg has is used. At these settings no loss can be seen.
_CODECS = {"libx264": {"crf": "17", "preset": "veryfast"}, "mpeg4": {"qmin": "2", "qmax": "2"}}
_TICK_S = Fraction(1, 60_000)  # divides the frame times of all usual rates, and MPEG-4 allows no finer
_USUAL_RATE = 30
_USUAL_LAYOUTS = {1: "mono", 2: "stereo"}  # AVI only counts its channels, and MP4 must name them
_COLOUR_TAGS = ("colorspace", "color_primaries", "color_trc")


class Recording:
    """Takes the frames in order. `warnings` say what could not be kept."""

    def __init__(self, container: av.container.OutputContainer, source: Track, first: av.VideoFrame) -> None:
        self.warnings: list[Finding] = []
        self._container = container
        self._source = source
        self._first = first
        self._start_s = first.time or 0.0
        self._stream: Any = None
        self._sound: Iterator[av.Packet] = iter(())
        self._last_ticks = -1

    def add(self, image: np.ndarray, time_s: float) -> None:
        """An RGB image of 8 or 16 bits, and its time from the first frame of the source."""
        if self._stream is None:
            self._start(image)
        codec = self._stream.codec_context
        frame = av.VideoFrame.from_ndarray(image, "rgb24" if image.dtype == np.uint8 else "rgb48le")
        frame = frame.reformat(
            format=codec.pix_fmt, dst_colorspace=_matrix(codec.colorspace), dst_color_range=ColorRange.MPEG
        )
        self._last_ticks = max(round(time_s / codec.time_base), self._last_ticks + 1)
        frame.pts = self._last_ticks
        frame.time_base = codec.time_base
        self._container.mux(self._stream.encode(frame))
        self._copy_sound(time_s)

    def finish(self) -> None:
        if self._stream is not None:
            self._container.mux(self._stream.encode(None))
            self._copy_sound(np.inf)

    def _start(self, image: np.ndarray) -> None:
        name = next(name for name in _CODECS if name in av.codecs_available)
        rate = self._source.stream.guessed_rate or Fraction(_USUAL_RATE)
        self._stream = stream = self._container.add_stream(name, rate, options=_CODECS[name])
        codec: Any = stream.codec_context
        codec.height, codec.width = image.shape[:2]
        is_even = codec.width % 2 == codec.height % 2 == 0  # or the colours cannot be halved
        wanted = f"yuv{420 if is_even else 444}p{'' if image.dtype == np.uint8 else '10le'}"
        codec.pix_fmt = wanted if wanted in [each.name for each in codec.codec.video_formats] else "yuv420p"
        codec.time_base = stream.time_base = 1 / rate if self._container.format.name == "avi" else _TICK_S
        if self._container.format.name == "avi":  # it has no times of its own, so it cannot reorder frames
            codec.max_b_frames = 0
        codec.color_range = ColorRange.MPEG
        if not self._first.format.is_rgb:
            for tag in _COLOUR_TAGS:
                setattr(codec, tag, getattr(self._source.stream.codec_context, tag))
        if self._first.rotation and hasattr(stream, "set_display_rotation"):  # which older PyAV lacks
            stream.set_display_rotation(self._first.rotation)
        self._start_sound()

    def _start_sound(self) -> None:
        copies = {}
        for track in self._source.container.streams.audio:
            if _can_hold(self._container.format.name, track):
                copies[track.index] = self._container.add_stream_from_template(track)
                if layout := _USUAL_LAYOUTS.get(track.layout.nb_channels):
                    copies[track.index].codec_context.layout = layout
            else:
                text = "A sound track is left out, since this kind of file cannot hold it; .mkv can."
                self.warnings.append(Finding("sound_left_out", text))
        if copies:
            self._sound = self._sound_packets(copies)

    def _sound_packets(self, copies: dict[int, Any]) -> Iterator[av.Packet]:
        for packet, _ in self._source._demuxed():
            if packet and packet.stream_index in copies and packet.dts is not None and packet.pts is not None:
                start = round(self._start_s / packet.time_base)
                packet.pts -= start
                packet.dts -= start
                packet.stream = copies[packet.stream_index]
                yield packet

    def _copy_sound(self, until_s: float) -> None:
        for packet in self._sound:
            time_s = (packet.pts or 0) * packet.time_base
            self._container.mux(packet)
            if time_s > until_s:
                return


@contextmanager
def recording(path: Path, source: Path) -> Iterator[Recording]:
    """A recording whose file appears only if the block ends without an exception."""
    if path.suffix.lower() not in CONTAINERS:
        raise InputError(f"cannot write {path}: end a video's name with .mp4, .mov, .mkv or .avi")
    try:
        with open_track(source) as track:
            first = _first_frame(track, source)
        with (
            open_track(source) as track,
            replacing(path) as file,
            av.open(file, "w", format=CONTAINERS[path.suffix.lower()]) as container,
        ):
            result = Recording(container, track, first)
            yield result
            result.finish()
    except av.FFmpegError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _can_hold(container: str, track: av.AudioStream) -> bool:
    """Only a trial tells, since a container may know a codec and refuse its settings."""
    try:
        with av.open(io.BytesIO(), "w", format=container) as trial:
            trial.add_stream_from_template(track)
            trial.start_encoding()
    except (av.FFmpegError, ValueError):
        return False
    return True


def _first_frame(track: Track, source: Path) -> av.VideoFrame:
    for packet, _ in track.packets():
        try:
            for frame in track.stream.codec_context.decode(packet):
                return frame
        except av.FFmpegError:
            continue
    raise InputError(f"{source} has no frame that can be read")


def _matrix(tag: int) -> Colorspace:
    """From RGB, for a stream's tag. FFmpeg reads any other tag as that of television before HD."""
    return next((each for each in Colorspace if each == tag), Colorspace.ITU601)
