"""Sort regions into copies of the patterns: within one copy, each ID occurs once."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from slpattern.decode.detection import Detection, Region
from slpattern.decode.fit.codebook import MARGIN
from slpattern.decode.pipeline import Run
from slpattern.pattern.pattern import Pattern

# Regions that share more IDs than this show two copies. Fewer are mistakes, and both lose them.
STRAY_IDS, STRAY_SHARE = 2, 0.2


def collect_copies(
    run: Run, patterns: tuple[Pattern, ...], image_size: tuple[int, int]
) -> Iterator[tuple[Detection, np.ndarray]]:
    """A detection for each copy that a run's accepted corners show, with the indices of their records."""
    corners, codebook = run.corners, run.codebook
    kept = np.flatnonzero(corners["kept"])
    false_alarms = run.search.false_alarms[: run.search.progress[0]["regions"]]
    u, v, regions = corners["u"][kept], corners["v"][kept], corners["region"][kept]
    places = v.astype(np.int64) * codebook.codes.shape[1] + u
    points = corners["best_point"][kept]
    firsts = kept[np.flatnonzero(np.diff(regions, prepend=-1))]
    kinds = np.zeros(len(false_alarms), np.int64)  # twice the pattern's index, and 1 if mirrored
    mirrored = (corners["step_u"][firsts].conj() * corners["step_v"][firsts]).imag < 0
    kinds[corners["region"][firsts]] = (
        2 * (np.searchsorted(codebook.origins, corners["v"][firsts]) - 1) + mirrored
    )
    for kind in np.unique(kinds[corners["region"][firsts]]):
        members = np.flatnonzero(kinds[regions] == kind)
        for copy in _split(places[members], regions[members], (u + 1j * v)[members], points[members]):
            chosen = members[copy]
            numbers, region_index = np.unique(regions[chosen], return_inverse=True)
            found = Detection(
                pattern=patterns[kind // 2],
                image_size=image_size,
                pattern_points=np.column_stack(
                    [u[chosen] - MARGIN, v[chosen] - codebook.origins[kind // 2]]
                ).astype(float),
                image_points=points[chosen].view(float).reshape(-1, 2),
                sigma=np.sqrt(corners["best_variance"][kept[chosen]], dtype=float),
                region_index=region_index,
                regions=_evidence(corners, kept[chosen], region_index, false_alarms[numbers]),
                mirrored=bool(kind % 2),
            )
            if found:
                yield found, kept[chosen]


def _split(
    places: np.ndarray, regions: np.ndarray, cells: np.ndarray, points: np.ndarray
) -> list[np.ndarray]:
    """The indices of each copy's corners, in the order of their places."""
    order = np.argsort(places, kind="stable")
    if np.diff(places[order]).all():
        return [order]
    parts = np.split(np.arange(len(regions)), np.flatnonzero(np.diff(regions)) + 1)
    copies: list[list[np.ndarray]] = []
    taken: list[np.ndarray] = []
    for part in sorted(parts, key=len, reverse=True):
        most_shared = max(STRAY_IDS, STRAY_SHARE * len(part))
        open_to = [i for i, used in enumerate(taken) if used[places[part]].sum() <= most_shared]
        if not open_to:
            open_to = [len(copies)]
            copies.append([])
            taken.append(np.zeros(places.max() + 1, bool))
        elif len(open_to) > 1:
            open_to.sort(key=lambda i: _distance_from(copies[i][0], part, cells, points))
        copies[open_to[0]].append(part)
        taken[open_to[0]][places[part]] = True
    return [_unrepeated(np.concatenate(copy), places) for copy in copies]


def _distance_from(main: np.ndarray, part: np.ndarray, cells: np.ndarray, points: np.ndarray) -> float:
    """How far in pixels `part` lies from where it would if it went on flat from `main`."""
    terms = np.column_stack([cells.real, cells.imag, np.ones(len(cells))])
    warp = np.linalg.lstsq(terms[main], points[main], rcond=None)[0]
    return float(abs(np.mean(terms[part] @ warp - points[part])))


def _unrepeated(indices: np.ndarray, places: np.ndarray) -> np.ndarray:
    _, firsts, counts = np.unique(places[indices], return_index=True, return_counts=True)
    return indices[firsts[counts == 1]]


def _evidence(
    corners: np.ndarray, indices: np.ndarray, region_index: np.ndarray, false_alarms: np.ndarray
) -> tuple[Region, ...]:
    sizes = np.bincount(region_index)
    read, wrong = (
        np.bincount(region_index, corners[field][indices]) for field in ("marks_read", "marks_wrong")
    )
    return tuple(
        Region(int(size), int(marks_read), int(marks_wrong), float(false_alarm))
        for size, marks_read, marks_wrong, false_alarm in zip(sizes, read, wrong, false_alarms, strict=True)
    )
