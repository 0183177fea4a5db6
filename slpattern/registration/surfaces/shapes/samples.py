"""Points with their normals and their noise; and those of a scan that lies on a grid."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from slpattern.registration.surfaces.shapes.points import some

_MOST_STATED = 3.0  # times the scatter that the points show: the most that their stated sigma counts for
_NORMAL_STEP = 0.25  # normals that are nearer than this face the same way
_MAD_TO_SIGMA = 1.4826
_CREASE = 0.2  # of the spacing: a point so far off the plane of its neighbours is at a crease or a jump
_RIPPLE_GAIN = 2.64  # the variance of a bump less the mean of those beside it, for white noise of variance 1


@dataclass(frozen=True, eq=False)
class Samples:
    """Points that lie about evenly apart on a surface."""

    xyz: np.ndarray
    normals: np.ndarray
    variances: np.ndarray
    """(N,) along the normal, in mm²."""
    radii: np.ndarray
    """(N,) within which the normal was measured."""
    areas: np.ndarray
    """(N,) how much of the surface each stands for."""
    inner: np.ndarray
    """(N,) bool: away from any rim, where a scan curls and a normal has points on one side only."""
    oriented: bool
    """Whether the normals are known to point outwards. If not, they face the origin."""

    def __len__(self) -> int:
        return len(self.xyz)

    def __getitem__(self, chosen: np.ndarray) -> Self:
        indices = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return replace(
            self, **{name: values.take(indices, axis=0) for name, values in self._arrays().items()}
        )

    def joined(self, other: Self) -> Self:
        """These and then the others."""
        theirs = other._arrays()
        both: dict[str, Any] = {
            name: np.concatenate([values, theirs[name]]) for name, values in self._arrays().items()
        }
        return replace(self, **both)

    def thinned(self, most: int) -> Self:
        """At most so many, by chance, which stand for the same area."""
        if len(self) <= most:
            return self
        fewer = self[some(len(self), most)]
        return replace(fewer, areas=fewer.areas * (len(self) / most))

    def most_informative(self, count: int) -> Self:
        """So many, with more of those that face a rare way, such as a small boss on a plate."""
        if len(self) <= count:
            return self
        steps = np.rint(self.normals / _NORMAL_STEP).astype(int) + round(1 / _NORMAL_STEP)
        ways = np.ravel_multi_index(tuple(steps.T), (steps.max() + 1,) * 3)
        commonness = np.bincount(ways)[ways] + len(self) / 100
        commonness[~self.inner] = commonness.max()
        lots = np.random.default_rng(0).exponential(np.sqrt(commonness))
        return self[np.sort(np.argpartition(lots, count)[:count])]

    @cached_property
    def area(self) -> float:
        return float(self.areas.sum())

    @cached_property
    def centre(self) -> np.ndarray:
        return self.xyz.mean(axis=0)

    @cached_property
    def noise(self) -> float:
        """The usual error along the normal."""
        return float(np.sqrt(median(self.variances)))

    @cached_property
    def pitch(self) -> float:
        return float(np.sqrt(self.area / len(self)))

    @cached_property
    def size(self) -> float:
        """The root mean square distance from the centre."""
        return float(np.sqrt(self.xyz.var(axis=0).sum()))

    def _arrays(self) -> dict[str, Any]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: each for name, each in values.items() if isinstance(each, np.ndarray)}


@dataclass(frozen=True, eq=False)
class GridSamples(Samples):
    """Those of a scan whose points lie on a grid: its corners, or some of its pixels."""

    cells: np.ndarray
    """(N, 2) the row and column of each."""


def median(values: np.ndarray) -> float:
    """Of finite values, the upper of two; several times as quick as NumPy's."""
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


def robust_sigma(values: np.ndarray) -> float:
    """The standard deviation about zero, from the median; infinite if there are no values."""
    return _MAD_TO_SIGMA * median(abs(values)) if len(values) else np.inf


def variances_of(scatter: np.ndarray, usual: np.ndarray | float, sigma: np.ndarray | None) -> np.ndarray:
    """From each place's own scatter, the usual one, and a stated sigma, much of which may be the rig's."""
    if sigma is None or not (sigma > 0).any():
        return scatter + usual
    stated = np.square(sigma)
    believed = min(1, _MOST_STATED**2 * median(np.atleast_1d(usual)) / median(stated[sigma > 0]))
    return scatter + usual + believed * stated


@np.errstate(invalid="ignore", divide="ignore")
def grid_samples(grid: np.ndarray, sigma: np.ndarray, eye: np.ndarray) -> GridSamples:
    """Of points (rows, cols, 3), NaN where there are none, that were seen from `eye`.

    A point counts if it has all four neighbours and lies about in their plane.
    """
    planes = np.ascontiguousarray(grid.transpose(2, 0, 1), float)
    here = planes[:, 1:-1, 1:-1]
    left, right, above, below = _neighbours(planes)
    across = right - left
    down = below - above
    normals = across[[1, 2, 0]] * down[[2, 0, 1]] - across[[2, 0, 1]] * down[[1, 2, 0]]
    lengths = np.sqrt(_dot(normals, normals))
    normals *= np.sign(_dot(normals, eye[:, None, None] - here)) / lengths
    spacings = np.sqrt(lengths) / 2
    bumps = _dot((left + right + above + below) / 4 - here, normals)
    kept = abs(bumps) < _CREASE * np.sqrt(np.minimum(_dot(across, across), _dot(down, down))) / 2

    # A bump is curvature and noise. What it differs by from the bumps beside it is noise alone.
    framed = np.full((2, kept.shape[0] + 2, kept.shape[1] + 2), 0.0)
    framed[:, 1:-1, 1:-1] = np.where(kept, bumps, 0), kept
    sums, counts = np.sum(_neighbours(framed), axis=0)[:, kept]
    ripples = (bumps[kept] - sums / np.maximum(counts, 1)) / np.sqrt(_RIPPLE_GAIN)
    usual = robust_sigma(ripples) ** 2
    return GridSamples(
        xyz=np.ascontiguousarray(here[:, kept].T),
        normals=np.ascontiguousarray(normals[:, kept].T),
        variances=variances_of(np.square(ripples), usual, sigma[1:-1, 1:-1][kept]),
        radii=spacings[kept],
        areas=np.square(spacings[kept]),
        inner=counts == 4,
        oriented=True,
        cells=np.argwhere(kept),
    )


def _neighbours(planes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    return planes[:, 1:-1, :-2], planes[:, 1:-1, 2:], planes[:, :-2, 1:-1], planes[:, 2:, 1:-1]


def _dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("iyx,iyx->yx", first, second)
