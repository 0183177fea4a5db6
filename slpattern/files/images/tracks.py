"""The packets of a video's picture track, and what the container shows of those that are missing."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import av
import av.logging

from slpattern.errors import InputError
from slpattern.files.formats import VIDEO, file_format
from slpattern.files.images.containers import CUT_OFF, UNNUMBERED, container_fault
from slpattern.files.images.libraries import Shared, unprinted
from slpattern.files.images.limits import require_size
from slpattern.files.text import open_file

FROM_ZERO = ("matroska", "flv", "asf")  # their clock starts with the recording

_INDEXED = ("mov", "avi")  # their index lists every packet, so none goes missing unseen
_BY_INDEX = {"fflags": "+sortdts"}  # or an AVI is read by the headers of its chunks, which damage destroys
_NO_READING_AHEAD = {"probesize": "32"}  # so that damage is logged at the packet that follows it
# Before release 19, PyAV refuses a file whose title is not in UTF-8.
_ANY_TITLE: dict[str, Any] = {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
_LONGEST_LAST_FRAME_S = 0.5  # beyond the usual: a packet need not say how long it lasts
_MOST_FAILURES = 100  # in a row: a demuxer that fails so often no longer moves on


class Track:
    """`losses` counts the places where the demuxer has passed over damage, as far as it has read."""

    def __init__(self, file: BinaryIO, fault: str) -> None:
        self.fault = fault
        self._open(file, _BY_INDEX)
        self.frames_per_s = float(self.stream.guessed_rate or self.stream.average_rate or 0)
        self.duration_s = (self.container.duration or 0) / av.time_base
        if self.losses and self.kind == "matroska":
            self.container.close()
            self._open(file, _NO_READING_AHEAD)

    def _open(self, file: BinaryIO, options: dict[str, str]) -> None:
        file.seek(0)
        with av.logging.Capture() as log:
            self.container = av.open(file, "r", container_options=options, **_ANY_TITLE)
        self.kind = self.container.format.name.partition(",")[0]
        self.losses = self._count_losses(log)
        stream = self.container.streams.best("video")
        if not isinstance(stream, av.VideoStream):
            raise InputError("has no picture track")
        if stream.codec_context is None:
            raise InputError("is in a codec that FFmpeg cannot decode; convert it to MP4 (H.264)")
        require_size(stream.codec_context.width, stream.codec_context.height)
        self.stream = stream

    def packets(self) -> Iterator[tuple[av.Packet | None, bool]]:
        """Each packet in the order of decoding, then None; and whether data was lost just before it."""
        previous = None
        lost = False
        latest_s = 0.0
        for packet, has_skipped in self._demuxed():
            self.losses += has_skipped and self.kind not in _INDEXED
            lost |= has_skipped
            if packet is not None:
                end = (packet.pts or 0) + (packet.duration or 0)
                latest_s = max(latest_s, float(end * packet.time_base))
                if packet.stream_index == self.stream.index:
                    lost |= self._is_gap(previous, packet.dts)
                    previous = packet.dts  # which the decoder overwrites
                    yield packet, lost
                    lost = False
        last_frame_s = _LONGEST_LAST_FRAME_S + (1 / self.frames_per_s if self.frames_per_s else 0)
        ends_early = self.kind in FROM_ZERO and latest_s < self.duration_s - last_frame_s
        lost |= ends_early or bool(self.fault)
        self.losses += lost
        yield None, lost

    def _demuxed(self) -> Iterator[tuple[av.Packet | None, bool]]:
        """The packets of all tracks, with None for a failure and for the end."""
        packets = self.container.demux()
        failures = 0
        while failures < _MOST_FAILURES:
            try:
                with av.logging.Capture() as log:
                    packet = next((each for each in packets if each.size), None)
            except (av.FFmpegError, IndexError):  # the latter is for a track that damage has made up
                packets = self.container.demux()
                failures += 1
                yield None, True
                continue
            yield packet, self._count_losses(log) > 0
            if packet is None:
                return
            failures = 0

    def _is_gap(self, before: int | None, after: int | None) -> bool:
        """Damage is logged when it is read, which may be packets earlier. Matroska has no decoding times."""
        if not self.losses or self.kind == "matroska" or before is None or after is None:
            return False
        return round((after - before) * (self.stream.time_base or 0) * self.frames_per_s) > 1

    def _count_losses(self, log: list[tuple[int, str, str]]) -> int:
        """A demuxer tells only its log that it has skipped damage."""
        if self.kind in _INDEXED:
            return 0
        return sum(
            level <= av.logging.ERROR or "corrupt" in message
            for level, name, message in log
            if name == self.container.format.name
        )


@contextmanager
def open_track(path: str | os.PathLike[str]) -> Iterator[Track]:
    """The main picture track of a video file."""
    if file_format(path) != VIDEO:  # FFmpeg would also follow a playlist to other files
        if not os.path.getsize(path):
            raise InputError(f"{path} is empty")
        raise InputError(f"{path} is not a video in a known format (MP4, MOV, AVI, MKV, WebM, MPEG...)")
    fault = container_fault(path)
    if fault == UNNUMBERED:
        raise InputError(f"{path} is damaged where its frames begin, so that they cannot be numbered")
    with open_file(path) as file, _keeping_log:
        try:
            track = Track(file, fault)
        except (InputError, av.FFmpegError, OSError) as error:
            if fault == CUT_OFF:
                raise InputError(f"{path} cannot be opened as a video: it is cut off") from None
            cause = error if isinstance(error, InputError) else "is damaged, or its recording was not ended"
            raise InputError(f"{path} {cause}") from None
        with track.container:
            yield track


@Shared
@contextmanager
def _keeping_log() -> Iterator[None]:
    """Switches FFmpeg's log on, and keeps it off the terminal: it names no file."""
    level = av.logging.get_level()
    skips_repeats = av.logging.get_skip_repeated()
    av.logging.set_level(av.logging.WARNING)
    av.logging.set_skip_repeated(False)
    with unprinted("libav"):
        yield
    av.logging.set_level(level)
    av.logging.set_skip_repeated(skips_repeats)
