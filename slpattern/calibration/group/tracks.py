"""Where one camera sees the board, at its frames and, in a video, between them."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from numpy.polynomial import polynomial
from scipy.interpolate import CubicSpline

from slpattern.calibration.corners import Corners
from slpattern.calibration.model.timing import MovingCorners
from slpattern.geometry.camera import Camera
from slpattern.geometry.motion import transform
from slpattern.geometry.target import Target

_SAME_TIME = 0.01  # of the time between frames
_GAP = 1.6  # frames that are farther apart have a missing one between them
_SMOOTH = (
    0.35  # in a video, a frame's distance from the middle of its neighbours, over theirs from each other
)
_LEAST_FRAMES = 5
_REACH = 2  # frames on each side, through which a corner's path is drawn


@dataclass(frozen=True, eq=False)
class Track:
    """Of the K frames that show the board. Times are in the first camera's frames, by this one's clock."""

    frames: np.ndarray
    times: np.ndarray
    poses: np.ndarray
    """(K, 4, 4) from the board's middle to the camera. Of a board that looks the same when turned, each is
    in the turn that is nearest to the one before."""
    own_poses: np.ndarray
    """Likewise from the board's own frame, as each frame's corners are numbered."""
    period: float

    @classmethod
    def of(cls, poses: np.ndarray, times: np.ndarray, target: Target, turns: np.ndarray) -> Track:
        """`poses` and `times` are for every frame, or NaN. `turns` (·, 4, 4) leave the board looking the
        same.
        """
        frames = np.flatnonzero(np.isfinite(poses[:, 0, 0] + times))
        centred = poses[frames] @ board_from_middle(target)
        for place in range(1, len(frames) if len(turns) > 1 else 0):
            options = centred[place] @ turns
            centred[place] = options[
                np.argmax((options[:, :3, :3] * centred[place - 1, :3, :3]).sum(axis=(1, 2)))
            ]
        steps = np.diff(times[np.isfinite(times)])
        return cls(
            frames, times[frames], centred, poses[frames], float(np.median(steps)) if len(steps) else 1.0
        )

    @cached_property
    def is_video(self) -> bool:
        """Whether the board moves smoothly from frame to frame, so that it is known between them."""
        centres = self.poses[:, :3, 3]
        in_a_row = self.times[2:] - self.times[:-2] < (1 + _GAP) * self.period
        if in_a_row.sum() < _LEAST_FRAMES:
            return False
        apart = np.linalg.norm(centres[2:] - centres[:-2], axis=1)[in_a_row]
        aside = np.linalg.norm(centres[1:-1] - (centres[2:] + centres[:-2]) / 2, axis=1)[in_a_row]
        return bool(aside.sum() < _SMOOTH * apart.sum() or self._is_smooth_when_fast(aside, apart))

    @staticmethod
    def _is_smooth_when_fast(aside: np.ndarray, apart: np.ndarray) -> bool:
        """A board that mostly rests has only noise in most frames."""
        fast = apart > 0.25 * apart.max()
        return bool(np.median(aside[fast] / apart[fast]) < _SMOOTH and fast.mean() < 0.5)

    def nearest(self, times: np.ndarray) -> np.ndarray:
        """For each time, the place of the nearest frame."""
        return np.searchsorted((self.times[1:] + self.times[:-1]) / 2, times)

    def at(self, times: np.ndarray) -> np.ndarray:
        """(..., 4, 4) like `poses`, or NaN where they are not known."""
        nearest = self.nearest(times)
        apart = abs(times - self.times[nearest]) / self.period
        if not self.is_video:
            return np.where((apart <= 0.5)[..., None, None], self.poses[nearest], np.nan)
        after = np.searchsorted(self.times, times).clip(1, len(self.times) - 1)
        between = (self.times[after - 1] <= times) & (times <= self.times[after])
        between &= self.times[after] - self.times[after - 1] < _GAP * self.period
        return np.where((between | (apart < _SAME_TIME))[..., None, None], self._spline(times), np.nan)

    @cached_property
    def _spline(self) -> CubicSpline:
        return CubicSpline(self.times, self.poses)

    def moving(
        self, place: int, time: float, rate: float, epoch: float, seen: Corners, lens: Camera, target: Target
    ) -> tuple[MovingCorners, float]:
        """The corners of one frame with their paths about a `time` nearby, and about how far those may be
        off.

        This camera's clock runs at `rate` times that of the moments.
        """
        around = np.arange(max(place - _REACH, 0), min(place + _REACH + 1, len(self.times)))
        around = around[abs(self.times[around] - self.times[place]) < (_REACH + 0.5) * self.period]
        board_to_middle = np.linalg.solve(self.poses[place], self.own_poses[place])
        points = transform(board_to_middle, target.points_mm[seen.ids])
        pixels = np.array([lens.project(transform(self.poses[each], points)) for each in around])
        shifts = np.nan_to_num(pixels - pixels[around == place]).reshape(len(around), -1)
        after = (self.times[around] - time) / rate
        path = np.zeros((max(len(around), 3), shifts.shape[1]))
        path[: len(around)] = polynomial.polyfit(after, shifts, len(around) - 1)
        if len(around) > 1:  # the change that the farthest frame makes
            fewer = np.argsort(abs(after))[:-1]
            plainer = polynomial.polyfit(after[fewer], shifts[fewer], len(fewer) - 1)
            error_px = float(np.sqrt(2 * np.mean((path[0] - plainer[0]) ** 2)))
        else:
            error_px = 0.0 if abs(after[0]) < _SAME_TIME else np.inf
        given = {field.name: getattr(seen, field.name) for field in fields(Corners)}
        return MovingCorners(**given, path=path[:3].T.reshape(-1, 2, 3), epoch=epoch), error_px


def board_from_middle(target: Target) -> np.ndarray:
    matrix = np.eye(4)
    matrix[:2, 3] = target.points_mm[:, :2].mean(axis=0)
    return matrix
