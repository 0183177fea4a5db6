"""Decoding a track, and telling which of its frames can be trusted.

A frame is predicted from those decoded before it, back to a key frame. A decoder hides damage by showing
older content in its place, so every frame from a damaged one up to the next key frame is withheld.
"""

from __future__ import annotations

import heapq
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import av
import av.logging

from slpattern.files.images.timeline import Timeline
from slpattern.files.images.tracks import Track

_MOST_REORDERED = 16  # frames that are shown before one that they are predicted from: the bound of H.264
_MOST_AWAITED = 64  # packets: beyond those in all of a decoder's threads, so an older one gives no frame
_FRAME_FROM_EACH_PACKET = ("libdav1d",)  # AV1, whose decoder passes over a damaged packet without a word


class Untraceable(Exception):
    """A decoder on several threads has met damage, and cannot tell in which packet."""


class _Place(NamedTuple):
    """Of a packet: in the order of decoding, and in the order of showing."""

    order: float
    stamp_s: float
    is_key: bool


class SoundFrames:
    """Gives (number, time in seconds, frame), and leaves out the numbers of the frames that are lost."""

    def __init__(self, track: Track, *, threaded: bool) -> None:
        self._track = track
        self._threaded = threaded
        self._codec = track.stream.codec_context
        self._codec.thread_type = "AUTO"
        self._codec.thread_count = 0 if threaded else 1
        # H.264 flags what it conceals, and would also give up on the faulty notes that some cameras add.
        self._codec.options = {"err_detect": "crccheck" if self._codec.name == "h264" else "crccheck+explode"}
        self._timeline = Timeline(track)
        self._errors_logged = av.logging.get_last_error()[0]
        self._awaited: dict[int, _Place] = {}
        self._held: deque[tuple[_Place, av.VideoFrame]] = deque()
        self._damage: list[_Place] = []  # a heap, of all since the last key frame

    @property
    def ends_in_damage(self) -> bool:
        """Whether frames are lost after the last that was given."""
        return any(self._timeline.goes_on(each.stamp_s) for each in self._damage)

    def __iter__(self) -> Iterator[tuple[int, float, av.VideoFrame]]:
        try:
            for order, (packet, after_loss) in enumerate(self._track.packets()):
                place = _Place(order, self._timeline.enter(packet), bool(packet and packet.is_keyframe))
                if after_loss:
                    self._mark(place._replace(order=order - 0.5))
                self._decode(packet, place)
                while self._held and self._is_settled(self._held[0][0], at_end=packet is None):
                    yield from self._if_sound(*self._held.popleft())
            if self._threaded and self._awaited:
                raise Untraceable
        finally:
            self._codec.flush_buffers()  # stops its threads

    def _decode(self, packet: av.Packet | None, place: _Place) -> None:
        if packet is not None:
            if packet.is_corrupt:
                self._mark(place)
                return
            packet.pts = packet.dts = int(place.order)  # which its frame then carries
            if not packet.is_discard:
                self._awaited[packet.pts] = place
        try:
            frames = self._codec.decode(packet)
        except av.FFmpegError:
            if self._threaded:
                raise Untraceable from None
            self._mark(place)
            self._awaited.pop(int(place.order), None)
            return
        if self._threaded and av.logging.get_last_error()[0] != self._errors_logged:
            raise Untraceable  # a frame may leave its thread before it is flagged
        for frame in frames:
            if frame.pts is not None and (source := self._awaited.pop(frame.pts, None)):
                self._held.append((source, frame))
                if frame.is_corrupt:
                    self._mark(source)
        if len(self._awaited) > _MOST_AWAITED:
            del self._awaited[min(self._awaited)]

    def _mark(self, place: _Place) -> None:
        heapq.heappush(self._damage, place)
        if (
            self._timeline.is_out_of_order
        ):  # so the frames that are still in the decoder could not be numbered
            for each in self._awaited.values():
                heapq.heappush(self._damage, each)

    def _is_settled(self, place: _Place, *, at_end: bool) -> bool:
        """Whether the frames that this one may be predicted from have shown if they are damaged."""
        if all(order > place.order for order in self._awaited):
            return True
        overdue = at_end or len(self._held) > _MOST_REORDERED
        if overdue and self._threaded:
            raise Untraceable
        if overdue and self._codec.name in _FRAME_FROM_EACH_PACKET:
            for order in [order for order in self._awaited if order < place.order]:
                self._mark(self._awaited.pop(order))
        return overdue

    def _if_sound(self, place: _Place, frame: av.VideoFrame) -> Iterator[tuple[int, float, av.VideoFrame]]:
        after_damage = bool(self._damage)
        is_key = place.is_key and frame.key_frame  # either alone is also said of some that are not
        if is_key:
            # What is shown before a key frame does not touch what follows, even if it is decoded later.
            self._damage = sorted(
                each for each in self._damage if each.order >= place.order and each.stamp_s >= place.stamp_s
            )
        if self._damage and self._damage[0].order <= place.order:
            return
        if not is_key and self._timeline.unseen_before(place.stamp_s):
            self._mark(place)
        else:
            number, time_s = self._timeline.advance(place.stamp_s, after_damage=after_damage, is_key=is_key)
            yield number, time_s, frame
