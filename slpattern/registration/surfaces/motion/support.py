"""How well a fit shows that two surfaces are the same."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from slpattern.geometry.findings import Finding
from slpattern.registration.surfaces.motion.icp import IcpFit
from slpattern.registration.surfaces.motion.pairs import Pairs
from slpattern.registration.surfaces.shapes.patches import LEAST_POINTS
from slpattern.registration.surfaces.shapes.samples import median, robust_sigma

LEAST_OVERLAP = 0.25
LEAST_AGREEMENT = 0.55
_NOISES = 2.0  # a misfit of up to so many times the noise is noise
_OF_RELIEF = 0.15  # unrelated smooth shapes come no nearer than about three times this
_LOOSE_OVERLAP = 0.4
_RELIEF_SAMPLES = 1500
_OUTLIERS = 0.15  # the share of a true match that may be something else
_CHANCE = 1 / 20  # of the size: how far apart two surfaces are that merely lie near each other
_SCALES = 9  # tried for each score, each half the one before


@dataclass(frozen=True, eq=False)
class Support:
    overlap: float = 0.0
    """The share that agrees, of the surface where that is larger."""
    agreement: float = 0.0
    """The share that agrees, of what lies over the other surface."""
    misfit: float = np.inf
    noise: float = 0.0
    shared: np.ndarray = field(default_factory=lambda: np.zeros((0, 3)), repr=False)
    """(N, 3) where they agree."""
    excused: float = 0.0
    """A misfit that is known to come from a change of shape."""

    @property
    def is_exact(self) -> bool:
        """Whether the surfaces differ by their noise alone."""
        return self.misfit <= _NOISES * self.noise

    @cached_property
    def objection(self) -> Finding | None:
        """Why it is no match."""
        if self.overlap < LEAST_OVERLAP:
            text = (
                f"at best {self.overlap:.0%} of the subject lies on the other, and {LEAST_OVERLAP:.0%} must"
            )
            return no_match("little_overlap", text, overlap=self.overlap)
        if not self.is_exact and not self._is_near_enough():
            text = (
                f"at best they are {self.misfit:.2g} mm apart, where their noise is {self.noise:.2g} mm, "
                "and unrelated shapes can come as near"
            )
            return no_match("shapes_differ", text, misfit_mm=self.misfit, noise_mm=self.noise)
        if self.agreement < LEAST_AGREEMENT:
            text = f"at best they differ on {1 - self.agreement:.0%} of the part that they share"
            return no_match("shared_part_differs", text, share=1 - self.agreement)
        return None

    def _is_near_enough(self) -> bool:
        if self.overlap < _LOOSE_OVERLAP:
            return False
        return self.misfit <= self.excused or self.misfit <= _OF_RELIEF * relief_of(self.shared)


def no_match(code: str, why: str, **values: object) -> Finding:
    return Finding(code, f"the surfaces do not match: {why}", **values)


def support_of(fit: IcpFit, excused: float = 0.0) -> Support:
    pairs = fit.pairs
    if fit.agrees.sum() < LEAST_POINTS:
        return Support()
    side = max(pairs.sides(), key=lambda side: pairs.shares @ (fit.agrees & side))
    return Support(
        overlap=min(float(pairs.shares @ (fit.agrees & side)), 1.0),
        agreement=float((fit.agrees & side).sum() / (pairs.found & side).sum()),
        misfit=fit.misfit,
        noise=float(np.sqrt(median(pairs.variances[fit.agrees]))),
        shared=pairs.xyz.compress(fit.agrees, axis=0),
        excused=excused,
    )


def log_odds(pairs: Pairs, size: float) -> np.ndarray:
    """Under each motion: of one surface seen twice, against two that merely lie near each other."""
    squares = np.where(pairs.alike, np.square(pairs.misses), np.inf).astype(np.float32)
    variances = pairs.variances.astype(np.float32)
    chance = float(_CHANCE * size)
    scores = []
    for halvings in range(1, _SCALES + 1):
        spread = variances + (chance / 2**halvings) ** 2
        likelihood = chance / np.sqrt(spread) * np.exp(-squares / (2 * spread))
        scores.append((pairs.found * np.log(_OUTLIERS + (1 - _OUTLIERS) * likelihood)).sum(axis=-1))
    return np.max(scores, axis=0)


def relief_of(xyz: np.ndarray) -> float:
    """The usual distance from the paraboloid that fits best. Any two smooth things can share the rest."""
    xyz = xyz[:: len(xyz) // _RELIEF_SAMPLES + 1]
    size = np.sqrt(xyz.var(axis=0).sum())
    offsets = (xyz - xyz.mean(axis=0)) / size
    heights, v, u = (offsets @ np.linalg.eigh(offsets.T @ offsets)[1]).T
    terms = np.column_stack([np.ones_like(u), u, v, u * u, u * v, v * v])
    return float(size) * robust_sigma(heights - terms @ np.linalg.lstsq(terms, heights, rcond=None)[0])
