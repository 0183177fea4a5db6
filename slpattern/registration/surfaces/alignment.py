"""What aligning two surfaces gives."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields, replace
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from slpattern.errors import InputError
from slpattern.geometry.findings import Finding
from slpattern.geometry.immutable import Immutable, unchangeable
from slpattern.plots import drawing
from slpattern.registration.surfaces.comparison import Comparison

AXES = ("x", "y", "z", "rx", "ry", "rz")
UNITS = ("mm", "mm", "mm", "°", "°", "°")


def _unknown(*shape: int) -> np.ndarray:
    return np.full(shape, np.nan)


@dataclass(frozen=True, eq=False)
class Alignment(Immutable):
    """How a subject moved from a reference. It is falsy if that is not known; its numbers are then NaN."""

    convention: ClassVar[str] = (
        "The subject's move from the reference, in the reference's frame: it turned about the point by rx, "
        "then ry, then rz, right-handed about fixed axes, and the point shifted by x, y, z."
    )

    reference_from_moving: np.ndarray = field(default_factory=lambda: _unknown(4, 4))
    """(4, 4) takes the moving surface back onto the reference. Of an undetermined motion it has the least."""
    about_mm: np.ndarray = field(default_factory=lambda: _unknown(3))
    """(3,) the point of the reference that the shifts are of, and that the angles turn about."""
    shift_mm: np.ndarray = field(default_factory=lambda: _unknown(3))
    """(3,) x, y and z, as `convention` says; NaN if undetermined."""
    angles_deg: np.ndarray = field(default_factory=lambda: _unknown(3))
    """(3,) rx, ry and rz; NaN if undetermined."""
    shift_sigma_mm: np.ndarray = field(default_factory=lambda: _unknown(3))
    """(3,) one standard deviation; infinite if undetermined. It takes the calibration as exact."""
    angle_sigma_deg: np.ndarray = field(default_factory=lambda: _unknown(3))
    undetermined: tuple[str, ...] = ()
    """Those of "x", "y", "z", "rx", "ry" and "rz" that the shape cannot show."""
    overlap: float = math.nan
    """The share of the subject that lies on the other surface, of the side that shows less of it."""
    rms_mm: float = math.nan
    """The distance between the surfaces there."""
    subject: str = ""
    """A sentence on which part was taken as the subject."""
    reason: str = ""
    warnings: tuple[str, ...] = ()
    _comparison: Comparison | None = field(default=None, repr=False)
    covariance: np.ndarray = field(default_factory=lambda: _unknown(6, 6), kw_only=True)
    """(6, 6) of x, y, z in millimetres and rx, ry, rz in degrees.

    An undetermined axis has an infinite variance, and NaN in the rest of its row and column.
    """

    def __post_init__(self) -> None:
        for name in (each.name for each in fields(self)):
            if isinstance(value := getattr(self, name), np.ndarray):
                object.__setattr__(self, name, unchangeable(value))

    @property
    def distances_mm(self) -> np.ndarray:
        """(N,) from the reference to each point of the moving surface, once that is aligned.

        Positive is outside, which for a scan is towards the camera. NaN where the reference has nothing,
        and on a wall or table that was left out. It is worked out at first use.
        """
        if self._comparison is None:
            return np.zeros(0)
        return self._comparison.distances

    @property
    def stated_convention(self) -> str:
        """`convention`, with the point's coordinates."""
        point = ", ".join(f"{each:z.1f}" for each in self.about_mm)
        return self.convention.replace("the point", f"the point ({point}) mm", 1)

    def draw_distances(self, *, limit_mm: float | None = None) -> np.ndarray:
        """An RGB map of `distances_mm`, with a colour bar from −`limit_mm` to +`limit_mm`."""
        if limit_mm is not None and not 0 < limit_mm < math.inf:
            raise InputError(f"the limit of the colour bar must be above 0 mm, not {limit_mm}")
        if not self or self._comparison is None:
            return drawing.captioned(drawing.blank((4, 3)), "No alignment.")
        return self._comparison.draw(limit_mm)

    def without_distances(self) -> Alignment:
        """The numbers alone, without the surfaces that `distances_mm` needs: for keeping many results."""
        return replace(self, _comparison=None)

    def axes(self) -> list[tuple[str, float, float, str]]:
        """The name, value, sigma and unit of each of the six."""
        values = np.append(self.shift_mm, self.angles_deg).tolist()
        sigmas = np.append(self.shift_sigma_mm, self.angle_sigma_deg).tolist()
        return list(zip(AXES, values, sigmas, UNITS, strict=True))

    def exceeded(
        self, *, tolerance_mm: ArrayLike | None = None, tolerance_deg: ArrayLike | None = None
    ) -> tuple[str, ...]:
        """The axes that are known to be beyond a tolerance: one number, or one for each of three axes."""
        limits = checked_tolerances(tolerance_mm, tolerance_deg)
        return tuple(axis[0] for axis, limit in zip(self.axes(), limits, strict=True) if abs(axis[1]) > limit)

    def within(
        self, *, tolerance_mm: ArrayLike | None = None, tolerance_deg: ArrayLike | None = None
    ) -> bool | None:
        """Whether all axes are within tolerance. None if none is set, or one that is set cannot be judged.

        That is so for an undetermined axis, if the reference's main body was not found, and if the units are
        in doubt and the tolerance is about as large as the subject.
        """
        if self.exceeded(tolerance_mm=tolerance_mm, tolerance_deg=tolerance_deg):
            return False
        limits = checked_tolerances(tolerance_mm, tolerance_deg)
        judged = np.append(self.shift_mm, self.angles_deg)[limits < np.inf]
        if not len(judged) or np.isnan(judged).any():
            return None
        findings = {each.code: each.values for each in self.warnings if isinstance(each, Finding)}
        across_mm = findings.get("units_in_doubt", {}).get("across_mm", np.inf)
        is_meaningless = any(across_mm / 3 < limit < np.inf for limit in limits[:3])
        return None if is_meaningless or "main_body_missing" in findings else True

    def __str__(self) -> str:
        """The result in a few lines of plain text. `warnings` are not part of it."""
        if not self:
            return f"No alignment: {self.reason}"
        lines = [f"{self.overlap:.0%} overlaps, {self.rms_mm:.3f} mm apart (RMS). {self.subject}"]
        for name, value, sigma, unit in self.axes():
            number = with_unit(f"{value:+z10.3f} ± {max(sigma, 0.001):.3f}", unit)
            lines.append(f"  {name:2} {'undetermined' if name in self.undetermined else number}")
        return "\n".join([*lines, self.stated_convention])

    def __bool__(self) -> bool:
        return not self.reason


def with_unit(number: str, unit: str) -> str:
    """A degree sign stands without a space."""
    return f"{number} {unit}" if unit.isalpha() else f"{number}{unit}"


def checked_tolerances(tolerance_mm: ArrayLike | None, tolerance_deg: ArrayLike | None) -> np.ndarray:
    """(6,) the limit of each axis; infinite for none."""
    limits = []
    for unit, given in (("millimetres", tolerance_mm), ("degrees", tolerance_deg)):
        try:
            limits.append(np.broadcast_to(np.asarray(np.inf if given is None else given, float), 3))
        except (TypeError, ValueError):
            limits.append(np.zeros(3))
        if not (limits[-1] > 0).all():
            raise InputError(f"a tolerance in {unit} is one number above 0, or three, not {given!r:.60}")
    return np.concatenate(limits)
