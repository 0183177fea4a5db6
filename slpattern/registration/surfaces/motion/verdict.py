"""Whether a fit is a match."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from slpattern.registration.surfaces.motion.fit import OF_MOVING, OF_REFERENCE, Fit, usual_miss
from slpattern.registration.surfaces.shapes.patches import LEAST_POINTS, median

LEAST_OVERLAP = 0.25
LEAST_AGREEMENT = 0.55
_NOISES = 2.0  # a misfit of up to so many times the noise is noise
_OF_RELIEF = 0.15  # unrelated smooth shapes come no nearer than about three times this
_LOOSE_OVERLAP = 0.4
_RELIEF_SAMPLES = 1500


@dataclass(frozen=True, eq=False)
class Verdict:
    overlap: float = 0.0
    """The share that agrees, of the side where that is larger."""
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

    @property
    def objection(self) -> str:
        """Why it is no match, or nothing."""
        if self.overlap < LEAST_OVERLAP:
            return (
                f"at best {self.overlap:.0%} of the subject lies on the other, and {LEAST_OVERLAP:.0%} must"
            )
        if not self.is_exact and (
            self.overlap < _LOOSE_OVERLAP
            or self.misfit > max(self.excused, _OF_RELIEF * paraboloid_misfit(self.shared))
        ):
            return (
                f"at best they are {self.misfit:.2g} mm apart, where their noise is {self.noise:.2g} mm, "
                "and unrelated shapes can come as near"
            )
        if self.agreement < LEAST_AGREEMENT:
            return f"at best they differ on {1 - self.agreement:.0%} of the part that they share"
        return ""


def verdict_on(fit: Fit, excused: float = 0.0) -> Verdict:
    pairs, agrees = fit.pairs, fit.agrees
    if agrees.sum() < LEAST_POINTS:
        return Verdict()
    side = max(
        (pairs.sides == OF_MOVING, pairs.sides == OF_REFERENCE),
        key=lambda side: agrees[side].sum() / max(side.sum(), 1),
    )
    return Verdict(
        float(agrees[side].mean()),
        float(agrees[side].sum() / pairs.found[side].sum()),
        fit.misfit,
        float(np.sqrt(median(pairs.variances[agrees]))),
        pairs.xyz[agrees],
        excused,
    )


def paraboloid_misfit(xyz: np.ndarray) -> float:
    """The usual distance from the paraboloid that fits best. Any two smooth things can share the rest."""
    xyz = xyz[:: len(xyz) // _RELIEF_SAMPLES + 1]
    size = np.sqrt(xyz.var(axis=0).sum())
    x, y, z = ((xyz - xyz.mean(axis=0)) / size).T
    _, axes = np.linalg.eigh(np.cov([x, y, z]))
    w, v, u = axes.T @ [x, y, z]
    terms = np.column_stack([np.ones_like(u), u, v, u * u, u * v, v * v])
    return float(size) * usual_miss(w - terms @ np.linalg.lstsq(terms, w, rcond=None)[0])
