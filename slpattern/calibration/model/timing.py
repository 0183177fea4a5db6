"""Cameras that are not in step, and that read their rows one after the other.

A camera's own neighbouring frames show the path of each corner through its image. So a frame that was taken a
little before or after a moment still says where the corners were at that moment, and the adjustment finds how
much before or after that was. Times are in moments: the first camera's frames.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from slpattern.calibration.adjustment.problem import Block
from slpattern.calibration.corners import Corners

_MOST_LAG = 1.0  # beyond the first estimate, and likewise the drift over the whole recording
_EVEN_CHANCE = 0.5


@dataclass(frozen=True, eq=False)
class MovingCorners(Corners):
    """The corners of one frame of a video."""

    path: np.ndarray = field(kw_only=True)
    """(N, 2, 3) for each corner, a polynomial in the time after the moment: its shift from `pixels`."""
    epoch: float = field(kw_only=True)
    """Where the moment lies in the recording, from −1 to 1."""

    def __getitem__(self, rows: np.ndarray) -> MovingCorners:
        chosen = super().__getitem__(rows)
        assert isinstance(chosen, MovingCorners)
        return replace(chosen, path=self.path[rows])


def lag_block(number: int) -> str:
    return f"lag {number}"


def timing_blocks(number: int) -> tuple[Block, Block, Block]:
    """A camera's lag, the drift of its clock, and the time that it takes to read an image."""
    size = 1 if number else 0  # the first camera's clock is the one that counts
    return (
        Block(lag_block(number), size, _MOST_LAG),
        Block(f"clock {number}", size, _MOST_LAG, _EVEN_CHANCE),
        Block(f"readout {number}", 1, _MOST_LAG, _EVEN_CHANCE),
    )


def shift_to_moment(corners: MovingCorners, timing: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(N, 2) from where the corners were seen to where they were at the moment, and its derivatives (N, 2, ·)
    by the values of `timing_blocks`.
    """
    rows = corners.pixels[:, 1] / corners.image_size[1] - 0.5
    by_timing = np.column_stack([np.ones(len(rows)), np.full(len(rows), corners.epoch), -rows])[
        :, -len(timing) :
    ]
    time = (by_timing @ timing)[:, None]
    start, velocity, bend = corners.path.transpose(2, 0, 1)
    return start + time * (velocity + time * bend), (velocity + 2 * time * bend)[..., None] * by_timing[
        :, None
    ]
