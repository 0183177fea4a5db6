"""The six axes and the height, frame by frame."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from slpattern import TrackedFrame

_FIRST_ROWS = 256
_TIME, _VALUES, _BAD = 0, slice(1, 8), 8


class Record:
    """It keeps each frame's numbers, and not its scan."""

    def __init__(self, source: str, reference: str, *, timed: bool) -> None:
        self.source, self.reference = source, reference
        self.timed = timed
        """Whether it is plotted over seconds. Photographs have no time, and are counted."""
        self.frames: list[tuple[str, TrackedFrame]] = []
        self._saved_frames = 0
        self._rows = np.zeros((_FIRST_ROWS, _BAD + 1))

    @property
    def times(self) -> np.ndarray:
        """(N,) rising."""
        return self._rows[: len(self), _TIME]

    @property
    def values(self) -> np.ndarray:
        """(N, 7): the axes and the height, or NaN."""
        return self._rows[: len(self), _VALUES]

    @property
    def bad(self) -> np.ndarray:
        """(N,) bool."""
        return self._rows[: len(self), _BAD] > 0

    @property
    def unsaved(self) -> bool:
        return not self.bad[self._saved_frames :].all()

    def mark_saved(self, frames: int) -> None:
        self._saved_frames = frames

    def add(self, name: str, frame: TrackedFrame) -> None:
        count, found = len(self), frame.alignment
        if count == len(self._rows):
            self._rows = np.vstack([self._rows, self._rows])
        last = self._rows[count - 1, _TIME] if count else 0
        time = max(frame.time_s or 0, last) if self.timed else count
        self._rows[count] = time, *found.shift_mm, *found.angles_deg, frame.height_mm, not frame
        self.frames.append((name, replace(frame, alignment=found.without_distances())))

    def __len__(self) -> int:
        return len(self.frames)
