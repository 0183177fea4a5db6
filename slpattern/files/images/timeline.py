"""The number and the time of each frame of a track, also after frames were lost.

Frames are counted, since a phone's rate varies. Only those whose packets are gone are reckoned from the time.
"""

from __future__ import annotations

import heapq
import math

import av

from slpattern.files.images.tracks import FROM_ZERO, Track

_BROADCAST = ("mpeg", "mpegts")  # their rate is steady, and a packet may hold half a frame
_ROUNDING = 0.1  # of a frame: some containers keep whole milliseconds


class Timeline:
    """Takes the packets in the order of decoding, and their frames in the order of showing."""

    def __init__(self, track: Track) -> None:
        self._track = track
        self.is_out_of_order = track.kind == "avi" and track.stream.codec_context.has_b_frames
        """Whether stamps may belong to other frames than their own: AVI knows only the order of decoding."""
        self._stamps: list[float] = []  # a heap, of the packets whose frames have not been passed
        self._newest_s = self._start_s = self._shown_s = math.nan
        self._may_lack_start, self._first_decoded_s = False, math.inf
        self._number, self._losses_placed = -1, 0

    def enter(self, packet: av.Packet | None) -> float:
        """The packet's time stamp in seconds. The end of the track comes after all."""
        if packet is None:
            return math.inf
        in_order = self._track.kind == "avi" and not self.is_out_of_order  # and its pts is only a guess
        tick_s, ticks = float(packet.time_base), packet.dts if in_order or packet.pts is None else packet.pts
        if math.isnan(self._newest_s):
            self._newest_s = 0.0
            self._may_lack_start = self._track.losses > 0 and self._track.kind in FROM_ZERO
            self._first_decoded_s = math.inf if packet.dts is None else packet.dts * tick_s
        self._newest_s = self._newest_s + (packet.duration or 1) * tick_s if ticks is None else ticks * tick_s
        if not packet.is_discard:
            heapq.heappush(self._stamps, self._newest_s)
        return self._newest_s

    def unseen_before(self, stamp_s: float) -> int:
        """How many of the frames between the last one shown and this the demuxer has lost."""
        if self._track.losses <= self._losses_placed:
            return 0
        return max(0, self._by_time(stamp_s) - sum(each < stamp_s for each in self._stamps))

    def advance(self, stamp_s: float, *, after_damage: bool, is_key: bool) -> tuple[int, float]:
        """The number and the time of the next frame that is shown."""
        if self.is_out_of_order and not (is_key and after_damage):
            stamp_s = self._stamps[0]
        unseen = self.unseen_before(stamp_s)
        self._losses_placed += unseen > 0
        has_loss = after_damage or unseen > 0  # else a packet that is passed held no picture
        if self._number < 0:
            self._start_s = self._first_s(stamp_s) if has_loss else stamp_s
        by_time, passed = self._by_time(stamp_s), 0
        while self._stamps and self._stamps[0] < stamp_s:
            passed += 1
            heapq.heappop(self._stamps)
        if self._stamps and self._stamps[0] == stamp_s:
            heapq.heappop(self._stamps)
        lost = by_time if self._track.kind in _BROADCAST else passed + unseen
        self._number, self._shown_s = self._number + 1 + lost * has_loss, stamp_s
        return self._number, stamp_s - self._start_s

    def goes_on(self, stamp_s: float) -> bool:
        """Whether this stamp, or any packet, comes after the last frame shown."""
        return bool(self._stamps) or self._number < 0 or stamp_s > self._shown_s

    def _first_s(self, stamp_s: float) -> float:
        """The stamp of frame 0, while none has been shown."""
        earliest_s, rate = min([stamp_s, *self._stamps[:1]]), self._track.frames_per_s
        lost = int(min(earliest_s, self._first_decoded_s) * rate + _ROUNDING)
        return earliest_s - lost / rate if self._may_lack_start and lost > 0 else earliest_s

    def _by_time(self, stamp_s: float) -> int:
        """The frames that fit between the last one shown and this."""
        if self._number < 0:
            return round((stamp_s - self._first_s(stamp_s)) * self._track.frames_per_s)
        return max(0, round((stamp_s - self._shown_s) * self._track.frames_per_s) - 1)
