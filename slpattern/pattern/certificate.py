"""What is proven of a pattern: computed on its symbols, never assumed from its construction."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count

from slpattern.codes.construction import construct
from slpattern.codes.correlations import symmetries
from slpattern.errors import InputError
from slpattern.pattern import checks, report
from slpattern.pattern.checks import CertificateCheck
from slpattern.pattern.design import MAX_CELLS
from slpattern.pattern.distance import CodeDistance, least_distance
from slpattern.pattern.patches import Patches
from slpattern.pattern.pattern import Pattern
from slpattern.progress import Progress

PATCH_SIZES = (4, 5, 6, 7, 8)  # corners a side: 3×3 repeats in all but tiny patterns, and 8×8 in no sound one
LONG_WINDOW_SIZES = (12, 16)  # for codes whose windows do not fit into those
EFFORT = 4 * 10**9  # comparisons for one patch size, which take a second or two
EFFORT_PER_PATCH = 18_000  # for the largest patterns, where the above would not even pay for the sorting


@dataclass(frozen=True)
class Certificate:
    """The properties of a pattern. It is true when none fails, and `str()` gives the whole report."""

    pattern: Pattern
    checks: tuple[CertificateCheck, ...]
    """Named "windows", "differences" and "turns", and "others" if other patterns were given."""
    distances: tuple[CodeDistance, ...]
    """Between two patches of the pattern, turned and mirrored ones included, by ascending patch size."""
    distances_to_others: tuple[CodeDistance, ...]
    """The same from a patch of the pattern to one of any other pattern."""
    symmetries: tuple[str, ...] = ()
    """The turns and mirror images that its array equals, up to a cyclic shift. They fail no check, since only
    half of the marks then agree; but a decoder, which forgives misread marks, can be misled."""

    def __bool__(self) -> bool:
        return all(check.holds is not False for check in self.checks)

    @property
    def summary(self) -> tuple[str, ...]:
        """What it means for a camera, in a few plain sentences."""
        return report.summary(self.checks, self.distances, self.symmetries)

    def __str__(self) -> str:
        return report.full_text(
            self.pattern, self.checks, self.distances, self.distances_to_others, self.symmetries
        )


def certify(
    pattern: Pattern,
    *,
    others: Iterable[Pattern] = (),
    progress: Progress | None = None,
) -> Certificate:
    """Check a pattern's windows and shifts, and measure how far apart its patches are.

    The work is limited by a count and not by the clock, so every machine gives the same certificate. Where
    the limit cuts a distance short, it is a proven lower bound and says so.

    Args:
        pattern: Any pattern.
        others: Patterns that will be in view with it, and must not be mistaken for it.
        progress: Called with (steps done, steps in all). It may raise to cancel.

    >>> from slpattern import design
    >>> bool(certify(design(cols=36, rows=26)))
    True
    """
    rivals = [others] if isinstance(others, Pattern) else list(others)
    for given in (pattern, *rivals):
        if not isinstance(given, Pattern):
            raise InputError(
                f"certify takes patterns, not {type(given).__name__}: "
                "use spec.pattern for a spec, or Pattern.from_symbols for an array"
            )
    sizes, shared_sizes = _patch_sizes([pattern]), _patch_sizes([pattern, *rivals])
    step = _stepper(progress, 1 + len(sizes) + len(shared_sizes) * len(rivals))
    found = [checks.windows(pattern), checks.differences(pattern)]
    step()
    within = _distances(pattern, None, sizes, step)
    found.append(checks.turns(within[-1] if within else None))
    tables = [_distances(pattern, rival, shared_sizes, step) for rival in rivals]
    if rivals:
        found.append(checks.others([table[-1] for table in tables if table]))
    between = tuple(map(_least, zip(*tables, strict=True)))
    return Certificate(pattern, tuple(found), within, between, _symmetries(pattern))


def check_turns(pattern: Pattern) -> CertificateCheck:
    """Only the certificate's check that no large patch recurs in any turn or mirror, which is quick."""
    largest = _patch_sizes([pattern])[-1:]
    return checks.turns(least_distance(Patches(pattern.symbols, *largest), effort=0) if largest else None)


def _symmetries(pattern: Pattern) -> tuple[str, ...]:
    """Of the whole array that it was cut from, if that is known."""
    if description := pattern.construction.get("description"):
        with suppress(InputError):
            return tuple(symmetries(construct(description).symbols))
    return () if "member" in pattern.construction else tuple(symmetries(pattern.symbols))


def _patch_sizes(patterns: Sequence[Pattern]) -> list[int]:
    """Those that fit into all the patterns, up to one that holds a whole window of the first."""
    corners = min(min(pattern.cols, pattern.rows) for pattern in patterns) - 1
    window = patterns[0].window or patterns[0].rows
    sizes = list(PATCH_SIZES)
    for size in LONG_WINDOW_SIZES:
        if sizes[-1] <= window:
            sizes.append(size)
    return [size for size in sizes if size <= corners]


def _distances(
    pattern: Pattern, other: Pattern | None, sizes: Sequence[int], step: Callable[[], None]
) -> tuple[CodeDistance, ...]:
    found: list[CodeDistance] = []
    for size in sizes:
        patches = Patches(pattern.symbols, size)
        other_patches = Patches(other.symbols, size) if other else None
        effort = max(EFFORT, EFFORT_PER_PATCH * min(patches.count, MAX_CELLS**2))
        # Two patches hold smaller ones in the same turn, so they differ at least as much.
        known = found[-1].at_least if found else 0
        found.append(least_distance(patches, other_patches, known=known, effort=effort))
        step()
    return tuple(found)


def _least(distances: Sequence[CodeDistance]) -> CodeDistance:
    """The least of several distances, of which some may be bounds."""
    nearest = min(distances, key=lambda distance: distance.closest.distance)
    return CodeDistance(nearest.corners, nearest.marks, min(d.at_least for d in distances), nearest.closest)


def _stepper(progress: Progress | None, total: int) -> Callable[[], None]:
    """Reports the start, and gives a function that reports one more step."""
    done = count()

    def step() -> None:
        if progress:
            progress(next(done), total)

    step()
    return step
