"""Take one seed after another through locating and growing."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from slpattern.compute.kernels import entry
from slpattern.decode.detect.coverage import Coverage, cover, new_coverage
from slpattern.decode.detect.pyramid import ORIGINAL, Pyramid, level_view
from slpattern.decode.detect.seeds import Seed
from slpattern.decode.fit.corner import CORNER, Corner
from slpattern.decode.fit.workspace import own_workspace
from slpattern.decode.identify.codebook import MARGIN, Codebook, codes_of
from slpattern.decode.identify.grow import NONE, grow
from slpattern.decode.identify.lattice import new_lattice
from slpattern.decode.identify.locate import (
    NEGATIVE,
    ORIENTATIONS,
    RADIUS,
    Match,
    Summary,
    choose_start,
    collect_marks,
    locate,
    own_patch,
)
from slpattern.decode.identify.regions import Region, grow_region, new_grower, take_out

FALSE_ALARM = 1e-6  # the greatest that a patch may have, with every patch and place that was tried counted
LEAST_LEAD = 11.0  # over the runner-up: three clear marks
PATCH_SIZES = (28, 100, 400)  # corners; a larger patch is tried while a smaller one leaves hope
FEWEST_CORNERS = 9
PATIENCE = 1200  # corners read in vain, after which each failure closes a wider area to seeds

# Where a seed's imaging starts: a middling blur, the response of a usual gamma, and much noise.
START_BLUR, START_RESPONSE, START_NOISE = 0.08**2, -0.1, 0.3


@dataclass
class Failures:
    """The patches that were not located: what tells a user why nothing was found."""

    patches: list[tuple[Summary, np.void]] = field(default_factory=list)
    """Each with its seed."""
    corners: int = 0
    ambiguous: bool = False


class Search:
    """The state of the search in one image, for patterns that share a mark size."""

    def __init__(self, pyramid: Pyramid, codebook: Codebook, templates: np.ndarray, threads: int) -> None:
        self.coverage = new_coverage(*level_view(pyramid, ORIGINAL).shape)
        self.failures = Failures()
        self._codebook, self._threads, self._work = codebook, threads, own_workspace(pyramid, templates)
        self._patch, self._looked_up = own_patch(), 0
        self._grower, self._nowhere = (
            new_grower(self._patch.lattice),
            np.zeros(self._patch.read.shape, np.complex64),
        )
        self._lattice = new_lattice(codebook.codes[: np.diff(codebook.tops).max()])
        self._earlier = np.zeros(codebook.codes.shape, np.complex64)

    def follow(self, seed: np.void) -> Region | None:
        """The region that a seed leads to, if its patch is in the patterns."""
        patch, grower, lattice = self._patch, self._grower, self._patch.lattice
        lattice.sites.view(np.uint8).fill(0)
        _plant(seed, lattice.corners[RADIUS, RADIUS])
        count, start, region = 0, RADIUS * len(lattice.codes) + RADIUS, None
        for size in PATCH_SIZES:
            count += grow(self._work, lattice, self._nowhere, grower, NONE if count else start, size - count)
            if count < FEWEST_CORNERS:
                break
            summary = collect_marks(patch, grower)
            needed = math.log(self._codebook.corners * ORIENTATIONS / 2 * (self._looked_up + 1) / FALSE_ALARM)
            match = self._best_match(count) if summary.most_evidence > needed else Match(0, 0, 0, 0.0, 0.0)
            if match.evidence > max(needed, match.runner_up + LEAST_LEAD):
                region = self._grow(count, match, FALSE_ALARM * math.exp(needed - match.evidence))
                break
            self.failures.ambiguous |= match.evidence > needed
            if count < size or not _leaves_hope(summary, match, needed):
                break
        if region is None and count >= FEWEST_CORNERS:
            self._give_up(seed, summary)
        return region

    def _best_match(self, count: int) -> Match:
        """A pattern may hold its own negative, so that is taken only where it is clearly the better match."""
        self._looked_up += 1
        plain, negative = (locate(self._codebook, self._patch, count, each) for each in (False, True))
        if negative.evidence > plain.evidence + LEAST_LEAD:
            return negative
        return plain

    def _grow(self, count: int, match: Match, false_alarm: float) -> Region:
        codebook, start = self._codebook, np.zeros((), CORNER)[()]
        u, v = choose_start(codebook, self._patch, count, match, start)
        pattern, negative = (
            int(np.searchsorted(codebook.tops, v, "right")) - 1,
            bool(match.orientation & NEGATIVE),
        )
        lattice = self._lattice._replace(codes=codes_of(codebook, pattern, negative=negative))
        v, earlier = v - int(codebook.tops[pattern]), self._earlier[codebook.tops[pattern] :]
        lattice.corners[v, u] = start
        box = grow_region(self._work, lattice, earlier, u, v, self._threads)
        origin = int(box[0]) - 2 * MARGIN, int(box[1]) - 2 * MARGIN
        taken = take_out(lattice, box, self.coverage, earlier)
        return Region(*taken, origin, pattern, negative, false_alarm, complex(start["point"]))

    def _give_up(self, seed: np.void, summary: Summary) -> None:
        self.failures.patches.append((summary, seed))
        self.failures.corners += summary.corners
        _close(
            self.coverage,
            seed,
            math.sqrt(summary.corners) / 4 * (1 + (self.failures.corners / PATIENCE) ** 2),
        )


def _leaves_hope(summary: Summary, match: Match, needed: float) -> bool:
    """Whether more corners may do: the marks are faint, or much of the patch matched."""
    faint = needed / 3 < summary.most_evidence < needed + 8
    return faint or match.evidence > max(summary.most_evidence, needed) / 2


@entry
def _plant(seed: Seed, corner: Corner) -> None:
    corner.point, corner.step_u, corner.step_v, corner.polarity = seed.point, seed.step_u, seed.step_v, 1
    corner.bend_uu = corner.bend_vv = corner.bend_uv = 0
    corner.blur_uu, corner.blur_vv, corner.blur_uv = START_BLUR, START_BLUR, 0
    corner.response, corner.noise, corner.contrast = START_RESPONSE, START_NOISE, 0


@entry
def _close(coverage: Coverage, seed: Seed, reach: float) -> None:
    cover(coverage, seed.point, seed.step_u * reach, seed.step_v * reach, seed.failure_bit)
