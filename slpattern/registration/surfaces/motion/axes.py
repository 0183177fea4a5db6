"""A motion as three shifts and three angles, each with its uncertainty."""

from __future__ import annotations

import numpy as np

from slpattern.geometry.motion import POSE, transform
from slpattern.registration.surfaces.motion.fit import Fit, blocks_of, jacobian, motion_of
from slpattern.registration.surfaces.motion.sliding import Sliding

_BLOCKS = 40  # few enough that the errors of a scan are not shared between them
_MOST_LEVERAGE, _RIDGE = 0.9, 1e-12
_REWEIGHTING = (
    1.3  # robust weights follow the fit, which is less stiff than they say: 1.2 by pairs, 1.1 by blocks
)
_STEP = 1e-6  # of the surface's size, for derivatives
_LEAK = 0.03  # an axis that takes more than this share of a free motion is undetermined
_SLIDE = 0.5  # of the surface's size: how far it may have slid unseen, as a standard deviation


def six_axes(fit: Fit, sliding: Sliding, about: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """x, y, z in millimetres and rx, ry, rz in degrees, and their sigmas; NaN and
    infinity if undetermined.
    """
    move = np.linalg.inv(fit.motion)
    values = _values(move, about)

    def changes(twists: np.ndarray) -> np.ndarray:
        """(K, 6) of the values, had the subject gone by each of these columns too."""
        after = np.reshape(
            [_values(move @ motion_of(twist, sliding.centre), about) for twist in twists.T], (-1, POSE)
        )
        return np.hstack(
            [after[:, :3] - values[:3], (after[:, 3:] - values[3:] + np.pi) % (2 * np.pi) - np.pi]
        )

    step, slide = _STEP * sliding.size, _SLIDE * sliding.size
    rates = changes(step * sliding.held) / step
    variances = np.einsum(
        "ji,jk,ki->i", rates, _covariance(fit, sliding) + np.diag(np.square(slide * sliding.doubts)), rates
    )
    unseen = np.sqrt(np.square(changes(slide * np.hstack([sliding.free, -sliding.free]))).sum(axis=0) / 2)
    undetermined = unseen * np.repeat([1, sliding.size], 3) > _LEAK * slide
    units = np.repeat([1, np.degrees(1)], 3)
    return np.where(undetermined, np.nan, values * units), np.where(
        undetermined, np.inf, np.sqrt(variances + unseen**2) * units
    )


def _values(move: np.ndarray, about: np.ndarray) -> np.ndarray:
    return np.append(transform(move, about) - about, _angles(move[:3, :3]))


def _angles(rotation: np.ndarray) -> np.ndarray:
    """rx, ry, rz such that the rotation is Rz·Ry·Rx. At ry = ±90°, where two are one, rz takes it all."""
    level = np.hypot(rotation[0, 0], rotation[1, 0])
    ry = np.arctan2(-rotation[2, 0], level)
    if level < 1e-9:
        return np.array([0, ry, np.arctan2(-rotation[0, 1], rotation[1, 1])])
    return np.array(
        [np.arctan2(rotation[2, 1], rotation[2, 2]), ry, np.arctan2(rotation[1, 0], rotation[0, 0])]
    )


def _covariance(fit: Fit, sliding: Sliding) -> np.ndarray:
    """Of the amounts of the held twists: a jackknife over blocks, since neighbouring errors go together."""
    used, pairs = np.flatnonzero(fit.weights), fit.pairs
    blocks = blocks_of(pairs.xyz[used] - sliding.centre, _BLOCKS)
    used = used[np.argsort(blocks)]
    rows = jacobian(pairs.xyz[used] - sliding.centre, pairs.normals[used]) @ sliding.held
    rows = np.column_stack([rows, pairs.misses[used]]) * np.sqrt(fit.weights[used, None])
    sums = np.array([part.T @ part for part in np.split(rows, np.cumsum(np.bincount(blocks))[:-1])])
    informations, pulls = sums[:, :-1, :-1], sums[:, :-1, -1]
    whole = informations.sum(axis=0)
    whole += _RIDGE * np.trace(whole) * np.eye(len(whole))
    changes = np.linalg.solve(whole - _MOST_LEVERAGE * informations, pulls[..., None])[..., 0]
    return _REWEIGHTING**2 * changes.T @ changes + np.linalg.inv(whole)
