"""Sections one after the other along an axis, as for a limb."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np

from slpattern.errors import InputError
from slpattern.measuring.sections import Section, Slicer
from slpattern.progress import Progress

_LEAST_SECTIONS = 20  # with a round step, this gives 20 to 50
_MOST_SECTIONS = 10_000
_ROUND_STEPS = (5, 2, 1)


@dataclass(frozen=True, eq=False)
class Girths:
    """Sections across an axis. Each array has a number for each, or NaN where the section has None."""

    axis: np.ndarray
    """(3,) a unit vector."""
    along_mm: np.ndarray
    """How far each is along the axis from the mesh's end."""
    sections: tuple[Section, ...]

    @property
    def girth_mm(self) -> np.ndarray:
        """Of the widest outline."""
        return np.array([each.girth_mm for each in self.sections], float)

    @property
    def tape_mm(self) -> np.ndarray:
        """The same, as a taut tape measures it."""
        return np.array([each.tape_mm for each in self.sections], float)

    @property
    def area_mm2(self) -> np.ndarray:
        """Inside all outlines."""
        return np.array([each.area_mm2 for each in self.sections], float)

    @property
    def filled_share(self) -> np.ndarray:
        """Of the girth, on surface that was filled in."""
        return np.array([each.filled_share for each in self.sections], float)

    def __str__(self) -> str:
        """A table."""
        axis = ", ".join(f"{each:z.3f}" for each in self.axis)
        lines = [f"Along ({axis}):", " along mm  girth mm   tape mm    area mm²  filled in"]
        columns = (self.along_mm, self.girth_mm, self.tape_mm, self.area_mm2, self.filled_share)
        forms = ((9, "g"), (10, ".2f"), (10, ".2f"), (12, ",.1f"), (11, ".1%"))
        for row in zip(*columns, strict=True):
            cells = (
                ("-" if math.isnan(value) else format(value, form)).rjust(width)
                for value, (width, form) in zip(row, forms, strict=True)
            )
            lines.append("".join(cells))
        return "\n".join(lines)


def girths_of(slicer: Slicer, axis: np.ndarray, step_mm: float | None, progress: Progress | None) -> Girths:
    """At each multiple of the step from the mesh's end."""
    start, end = slicer.range_mm
    if not end > start:
        raise InputError("the mesh is flat across that axis, so it has no girth along it")
    step = _round_step(end - start) if step_mm is None else _checked_step(step_mm, end - start)
    along = step * np.arange(1, math.ceil((end - start) / step - 1e-9))
    sections = []
    for each in along:
        sections.append(slicer.at(start + each))
        if progress:
            progress(len(sections), len(along))
    return Girths(axis, along, tuple(sections))


def _round_step(length_mm: float) -> float:
    most = length_mm / _LEAST_SECTIONS
    decade = 10.0 ** math.floor(math.log10(most))
    return next((each * decade for each in _ROUND_STEPS if each * decade <= most), decade)


def _checked_step(step_mm: float, length_mm: float) -> float:
    least = length_mm / _MOST_SECTIONS
    if not isinstance(step_mm, Real) or not least <= step_mm < length_mm:
        raise InputError(
            f"the step must be from {least:.2g} mm to under the mesh's length of {length_mm:.4g} mm, "
            f"not {step_mm!r:.40}"
        )
    return float(step_mm)
