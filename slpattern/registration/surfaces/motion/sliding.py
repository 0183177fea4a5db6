"""The motions that a shape cannot show: a plane, a sphere or a cylinder slides on itself."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh
from scipy.spatial.transform import Rotation

from slpattern.geometry.motion import POSE, transform
from slpattern.registration.surfaces.motion.fit import (
    OF_MOVING,
    OF_REFERENCE,
    Fit,
    Pairs,
    jacobian,
    motion_of,
    skew,
)
from slpattern.registration.surfaces.shapes.patches import LEAST_POINTS, median

_LEAST_INNER = 0.1  # a shape with less than this away from its rims is judged with them
_LEAST_SLOPE = 0.02  # a motion that lifts the surface by less than this share of its way is not seen
_FEATURE, _FEATURE_SLOPE = 4.0, 0.15  # in noises, and at least: a slope that is surely the shape's
_FEATURE_SHARE, _FEATURE_PAIRS = 0.004, 20
_INDEPENDENT_SLOPES = 600  # on a subject, about one for each cell of the pattern
_PURE_SHIFT = 0.2  # a twist whose axis is farther off than the surface's size over this
_TURN_COST = 10.0  # of the least motion, turns go first: a ball that moved is not said to have rolled
_NEWTON_STEPS = 6


@dataclass(frozen=True, eq=False)
class Sliding:
    """Twists about `centre`, as columns. Each moves the surface by a millimetre, as a root mean square."""

    centre: np.ndarray
    size: float
    free: np.ndarray
    """(6, K)."""
    held: np.ndarray
    """(6, 6 − K)."""
    doubts: np.ndarray
    """(6 − K,) how much of each held twist there may be in the free ones, which are measured too."""

    @property
    def count(self) -> int:
        return self.free.shape[1]

    def held_about(self, centre: np.ndarray) -> np.ndarray:
        return recentred(centre - self.centre) @ self.held

    def least(self, motion: np.ndarray, guess: np.ndarray) -> np.ndarray:
        """Of the motions that differ from this one only by sliding, the nearest to the guess."""
        costs = np.repeat([_TURN_COST * self.size, 1], 3)
        start = transform(np.linalg.inv(guess), self.centre)
        for _ in range(_NEWTON_STEPS if self.count else 0):
            offset = transform(motion, start) - self.centre
            gap = np.append(Rotation.from_matrix(motion[:3, :3] @ guess[:3, :3].T).as_rotvec(), offset)
            amounts = np.linalg.lstsq(
                costs[:, None] * (recentred(offset) @ self.free), -costs * gap, rcond=None
            )[0]
            motion = motion_of(self.free @ amounts, self.centre) @ motion
        return motion

    def pivot(self, point: np.ndarray) -> np.ndarray:
        """The nearest point that the free turns leave in place: a sphere's centre, or on
        a cylinder's axis.
        """
        if not self.count:
            return point
        turns, shifts = self._sorted()
        across = np.eye(3) - shifts @ shifts.T
        rates = np.vstack([np.zeros((0, 3)), *(across @ skew(twist[:3]) for twist in turns.T)])
        speeds = (across @ (recentred(point - self.centre) @ turns)[3:]).T.ravel()
        return point - np.linalg.solve(rates.T @ rates + 1e-4 * np.eye(3), rates.T @ speeds)

    def features(self, pairs: Pairs) -> float:
        """The share that would have stopped the sliding, had it matched; of the surface
        that has less such.
        """
        if not self.count:
            return 0.0
        slopes = np.linalg.norm(jacobian(pairs.xyz - self.centre, pairs.other_normals) @ self.free, axis=1)
        steep = pairs.inner & (np.square(slopes) > _clear(pairs))
        sides = (pairs.sides == OF_REFERENCE, pairs.sides == OF_MOVING)
        return float(min(steep[side].sum() / max(side.sum(), 1) for side in sides))

    def __str__(self) -> str:
        turns, shifts = (each.shape[1] for each in self._sorted())
        shapes = {
            (1, 2): "a plane",
            (3, 0): "a sphere",
            (1, 1): "a cylinder",
            (1, 0): "a turned part",
            (0, 1): "a rail",
        }
        return shapes.get((turns, shifts), "a smooth shape")

    def _sorted(self) -> tuple[np.ndarray, np.ndarray]:
        """The free twists that turn, (6, T), by a radian each; and unit directions of pure shifts, (3, S)."""
        if not self.count:
            return np.zeros((POSE, 0)), np.zeros((3, 0))
        squares, mixes = np.linalg.eigh(self.free[:3].T @ self.free[:3])
        twists, turning = self.free @ mixes, squares > (_PURE_SHIFT / self.size) ** 2
        return twists[:, turning] / np.sqrt(squares[turning]), np.linalg.qr(twists[3:, ~turning])[0]


def recentred(offset: np.ndarray) -> np.ndarray:
    """(6, 6) takes a twist to the same about a centre that is `offset` farther on."""
    matrix = np.eye(POSE)
    matrix[3:, :3] = -skew(offset)
    return matrix


def _tilts(pairs: Pairs) -> np.ndarray:
    """The variance that noise gives a slope, if neighbours share much of it."""
    return pairs.variances / np.square(pairs.radii)


def _clear(pairs: Pairs) -> np.ndarray:
    """The square of a slope that is surely the shape's."""
    return np.maximum(_FEATURE**2 * _tilts(pairs), _FEATURE_SLOPE**2)


def sliding_of(fit: Fit) -> Sliding:
    """Noise tilts normals, and so seems to hold even a plane. Only a slope that both surfaces have counts."""
    inner = fit.agrees & fit.pairs.inner
    pairs = fit.pairs.only(
        inner if inner.sum() > max(LEAST_POINTS, _LEAST_INNER * fit.agrees.sum()) else fit.agrees
    )
    usual = median(pairs.variances)
    shares = 1 / (pairs.variances + 4 * usual)
    shares /= shares.sum()
    centre = shares @ pairs.xyz
    offsets = pairs.xyz - centre
    scatter = offsets.T * shares @ offsets
    travel = np.eye(POSE)
    travel[:3, :3] = np.trace(scatter) * (1 + 1e-9) * np.eye(3) - scatter
    rows, other_rows = jacobian(offsets, pairs.normals), jacobian(offsets, pairs.other_normals)
    common = rows.T * shares @ other_rows
    twists = eigh((common + common.T) / 2, travel)[1]
    signals, noises, has_features = _evidence(pairs, shares, rows @ twists, other_rows @ twists)
    held = (signals > noises + _LEAST_SLOPE**2) | has_features
    doubts = np.sqrt(noises[~held].sum() / (_INDEPENDENT_SLOPES * np.maximum(signals, noises)[held]))
    return Sliding(centre, float(np.sqrt(np.trace(scatter))), twists[:, ~held], twists[:, held], doubts)


def _evidence(
    pairs: Pairs, shares: np.ndarray, slopes: np.ndarray, others: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each twist: the mean square of the slope against it, that of the noise, and whether a small but
    steep feature holds it. A few stray points count as neither.
    """
    strays = int(_FEATURE_SHARE * len(shares))
    products = (slopes * others).T * shares
    signals = np.partition(products, -strays - 1)[:, : len(shares) - strays].sum(axis=1)
    noises = np.maximum(shares @ np.square(slopes - others) / 2, shares @ _tilts(pairs))
    steep = (products > 0) & (_clear(pairs) < np.minimum(slopes**2, others**2).T)
    return signals, noises, steep.sum(axis=1) > max(strays, _FEATURE_PAIRS)
