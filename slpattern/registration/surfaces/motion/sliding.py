"""The motions that a shape cannot show: a plane, a sphere or a cylinder slides on itself."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh
from scipy.spatial.transform import Rotation

from slpattern.geometry.motion import POSE, transform
from slpattern.registration.surfaces.motion.icp import IcpFit, Twists
from slpattern.registration.surfaces.motion.pairs import Pairs
from slpattern.registration.surfaces.motion.twists import jacobian, motion_of, recentred, skew
from slpattern.registration.surfaces.shapes.patches import LEAST_POINTS
from slpattern.registration.surfaces.shapes.samples import median

_LEAST_INNER = 0.1  # a shape with less than this away from its rims is judged with them
_LEAST_SLOPE = 0.02  # a motion that lifts the surface by less than this share of its way is not seen
_REPEATED = 0.5  # the share of the noise's slopes that both surfaces may have, as two scans of one rig do
_SLOPE_GAIN = 0.5  # the variance of a normal's slope, over that of a distance per radius squared, at most
_MOST_REPEATED_SLOPE = 0.11  # steeper than the terraces of a depth camera; beyond it, roughness is clutter
_UNSHARED, _LEAST_UNSHARED_SLOPE = 0.7, 0.05  # of the variance that noise may give slopes; and at least
_FEATURE, _FEATURE_SLOPE = 4.0, 0.15  # in noises, and at least: a slope that is surely the shape's
_FEATURE_SHARE, _FEATURE_PAIRS = 0.004, 20
_INDEPENDENT_SLOPES = 600  # on a subject, about one for each cell of the pattern
_PURE_SHIFT = 0.2  # a twist whose axis is farther off than the surface's size over this
_TURN_COST = 10.0  # of the least motion, turns go first: a ball that moved is not said to have rolled
_NEWTON_STEPS = 6
_SHAPES = {  # by their numbers of free turns and free shifts
    (1, 2): "a plane",
    (3, 0): "a sphere",
    (1, 1): "a cylinder",
    (1, 0): "a turned part",
    (0, 1): "a rail",
}


@dataclass(frozen=True, eq=False)
class Sliding:
    """Twists about `centre`, as columns. Each moves the surface by a millimetre, as a root mean square."""

    centre: np.ndarray
    size: float
    free: np.ndarray
    """(6, K)."""
    held: np.ndarray
    """(6, 6 − K)."""
    leaks: np.ndarray
    """(6 − K,) how much of each held twist there may be in the free ones, which are measured too."""
    has_unshared_relief: bool
    """Whether the surfaces slide on each other only because the relief of one is not that of the other."""

    @property
    def count(self) -> int:
        return self.free.shape[1]

    @property
    def held_twists(self) -> Twists:
        return Twists(self.centre, self.held)

    def least(self, motion: np.ndarray, guess: np.ndarray) -> np.ndarray:
        """Of the motions that differ from this one only by sliding, the nearest to the guess."""
        if not self.count:
            return motion
        costs = np.repeat([_TURN_COST * self.size, 1], 3)
        start = transform(np.linalg.inv(guess), self.centre)
        for _ in range(_NEWTON_STEPS):
            offset = transform(motion, start) - self.centre
            turn = Rotation.from_matrix(motion[:3, :3] @ guess[:3, :3].T).as_rotvec()
            rates = costs[:, None] * (recentred(offset) @ self.free)
            amounts = np.linalg.lstsq(rates, -costs * np.append(turn, offset), rcond=None)[0]
            motion = motion_of(self.free @ amounts, self.centre) @ motion
        return motion

    def pivot(self, point: np.ndarray) -> np.ndarray:
        """The nearest point that the free turns leave in place: a sphere's centre, or a cylinder's axis."""
        if not self.count:
            return point
        turns, shifts = self._turns_and_shifts()
        across = np.eye(3) - shifts @ shifts.T
        rates = (across @ skew(turns[:3].T)).reshape(-1, 3)
        speeds = (across @ (recentred(point - self.centre) @ turns)[3:]).T.ravel()
        return point - np.linalg.solve(rates.T @ rates + 1e-4 * np.eye(3), rates.T @ speeds)

    def unmatched_features(self, pairs: Pairs) -> float:
        """The share that would have stopped the sliding, had it matched; of the surface that has less."""
        if not self.count:
            return 0.0
        slopes = jacobian(pairs.xyz - self.centre, pairs.sample_normals) @ self.free
        steep = pairs.inner & (np.square(slopes).sum(axis=1) > _clear_slopes(pairs))
        return float(min(steep[side].mean() for side in pairs.sides()))

    def __str__(self) -> str:
        turns, shifts = self._turns_and_shifts()
        return _SHAPES.get((turns.shape[1], shifts.shape[1]), "a smooth shape")

    def _turns_and_shifts(self) -> tuple[np.ndarray, np.ndarray]:
        """The free twists that turn, (6, T), by a radian each; and unit directions of pure shifts, (3, S)."""
        if not self.count:
            return np.zeros((POSE, 0)), np.zeros((3, 0))
        squares, mixes = np.linalg.eigh(self.free[:3].T @ self.free[:3])
        twists = self.free @ mixes
        turning = squares > (_PURE_SHIFT / self.size) ** 2
        return twists[:, turning] / np.sqrt(squares[turning]), np.linalg.qr(twists[3:, ~turning])[0]


def sliding_of(fit: IcpFit) -> Sliding:
    """Noise tilts normals, and so seems to hold even a plane. Only a slope that both surfaces have counts."""
    inner = fit.agrees & fit.pairs.inner
    has_inside = inner.sum() > max(LEAST_POINTS, _LEAST_INNER * fit.agrees.sum())
    pairs = fit.pairs.only(inner if has_inside else fit.agrees)
    shares = 1 / (pairs.variances + 4 * median(pairs.variances))
    shares /= shares.sum()
    centre = shares @ pairs.xyz
    offsets = pairs.xyz - centre
    scatter = offsets.T * shares @ offsets
    travel = np.eye(POSE)
    travel[:3, :3] = np.trace(scatter) * (1 + 1e-9) * np.eye(3) - scatter

    rows = jacobian(offsets, pairs.normals).T
    sample_rows = jacobian(offsets, pairs.sample_normals).T
    common = rows * shares @ sample_rows.T
    twists = eigh((common + common.T) / 2, travel, check_finite=False)[1]
    shared, differing, has_features = _evidence(pairs, shares, twists.T @ rows, twists.T @ sample_rows)
    expected = _SLOPE_GAIN * shares @ _noise_slopes(pairs)
    noises = np.maximum(differing, min(expected, _MOST_REPEATED_SLOPE**2))
    held = (shared > _REPEATED * noises + _LEAST_SLOPE**2) | has_features
    return Sliding(
        centre=centre,
        size=float(np.sqrt(np.trace(scatter))),
        free=twists[:, ~held],
        held=twists[:, held],
        leaks=np.sqrt(noises[~held].sum() / (_INDEPENDENT_SLOPES * np.maximum(shared, noises)[held])),
        has_unshared_relief=bool((differing[~held] > _UNSHARED * expected + _LEAST_UNSHARED_SLOPE**2).any()),
    )


def _evidence(
    pairs: Pairs, shares: np.ndarray, slopes: np.ndarray, sample_slopes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """From the slopes (6, N) of both surfaces against each twist: the mean square that they share, that by
    which each differs, and whether a small but steep feature holds the twist. A few stray points do not.
    """
    strays = int(_FEATURE_SHARE * len(shares))
    products = slopes * sample_slopes * shares
    shared = np.partition(products, -strays - 1)[:, : len(shares) - strays].sum(axis=1)
    differing = np.square(slopes - sample_slopes) @ shares / 2
    steep = (products > 0) & (np.minimum(np.square(slopes), np.square(sample_slopes)) > _clear_slopes(pairs))
    return shared, differing, steep.sum(axis=1) > max(strays, _FEATURE_PAIRS)


def _noise_slopes(pairs: Pairs) -> np.ndarray:
    """The square of the noise over the radius of a patch."""
    return pairs.variances / np.square(pairs.radii)


def _clear_slopes(pairs: Pairs) -> np.ndarray:
    """The square of a slope that is surely the shape's."""
    return np.maximum(_FEATURE**2 * _noise_slopes(pairs), _FEATURE_SLOPE**2)
