"""Which period of each wave a pixel lies in.

The image is cut into tiles, and each tile into patches over which both phases run on smoothly. A patch can
lie in only a few dozen places along its epipolar line. It takes the one at which the coded frame matches
what it shows, if the likelihood ratio to the next best proves that. Pixels that are left then follow a
proven neighbour.
"""

from __future__ import annotations

import math
from typing import Annotated, NamedTuple

import cv2
import numpy as np

from slpattern.compute.kernels import ArrayOf, Bytes2D, Indices, entry, inline, kernel
from slpattern.compute.plane import square
from slpattern.compute.threads import Span, share_out
from slpattern.scanning.fringes.epipolar import (
    Geometry,
    beside,
    epipolar_line,
    in_frame,
    inverse_depth,
    sample,
)
from slpattern.scanning.fringes.phases import Complex2D, Phases, phase_variance, wrapped

Complexes = Annotated[np.ndarray, ArrayOf(np.complex64)]

# What is known of a pixel.
NO_FRINGES, ROUGH, SMOOTH, VISITED, PROVEN, CARRIED = range(6)

_TILE_CELLS = (3.2, 12.0)  # small tiles seldom hold a jump; large ones gather enough of a thin part
_MOST_STEP = 0.35  # turns from one pixel to the next; the fringes fade before they reach a half
_MOST_BEND = 0.06  # turns by which a phase may leave the line through its neighbours', besides its noise
_NOISE_ALLOWED = 3.0  # standard deviations
_MOST_MISS_PX = 2.5  # from the epipolar line: real calibrations miss by two
_SAMPLES = 160  # of a patch's pixels, to compare its places by
_FEATURE_CELLS = 0.2  # pixels that are nearer to each other than this tell the same
_LEAST_CORRELATION = 0.7
_MODEL_ERROR = 0.04  # the share of the code's variance that blur and noise always leave unexplained
_LEAST_LOG_RATIO = 9.0
_CLEAR_CODE = 0.35  # a pixel that is this white in one picture and this black in the other contradicts
_MOST_CONTRADICTING = 0.02  # of the pixels of a patch or a window; one wrong mark in a cell is 0.05
_WINDOW_CELLS = 1.1
_CARRYING_STRICTNESS = (1 / 8, 1 / 3, 1.0)  # of the allowed bend, squared: two sides then meet at their jump


class Work(NamedTuple):
    state: Bytes2D
    place: Complex2D
    """The two phases with their whole turns."""
    contradicts: Bytes2D
    cell_px: float


def find_periods(phases: Phases, geometry: Geometry, cell_px: float, threads: int) -> np.ndarray:
    """Both phases with their whole turns, as `Phases.turns` has them without; NaN where they are not proven.

    `cell_px` is about the size of a cell in the image.
    """
    height = len(phases.turns)
    state = np.zeros(phases.turns.shape, np.uint8)
    work = Work(state, np.empty_like(phases.turns), np.zeros_like(state), cell_px)
    share_out(lambda rows: _mark_smooth(phases, state, rows), height, 16, threads)
    queue = np.empty(state.size, np.int32)
    for cells in _TILE_CELLS:
        tile = round(cells * cell_px)
        _prove_tiles(phases, geometry, work, tile, threads)
        _retract_at_seams(work, tile, queue)
        _carry(phases, geometry, work, tile, queue)
        _retract_carried(work)
    work.place[state < PROVEN] = np.nan
    return work.place


def _prove_tiles(phases: Phases, geometry: Geometry, work: Work, tile: int, threads: int) -> None:
    def rows_of_tiles(span: Span) -> None:
        members = np.empty(tile * tile, np.int32)
        for row in range(*span):
            _prove_row(phases, geometry, work, row * tile, tile, members)

    share_out(rows_of_tiles, -(-len(work.state) // tile), 1, threads)


def _retract_carried(work: Work) -> None:
    """Where the code contradicts what was carried, a period has been carried across a jump."""
    side = round(_WINDOW_CELLS * work.cell_px) | 1
    nearby = cv2.boxFilter(work.contradicts, -1, (side, side), normalize=False)
    near = np.flatnonzero(nearby > int(_MOST_CONTRADICTING * side**2))
    states = work.state.reshape(-1)
    states[near[states[near] == CARRIED]] = SMOOTH
    work.contradicts.fill(0)


@entry
def _mark_smooth(phases: Phases, state: Bytes2D, rows: tuple[int, int]) -> None:
    height, width = state.shape
    turns = phases.turns
    for y in range(max(rows[0], 1), min(rows[1], height - 1)):
        for x in range(1, width - 1):
            here = turns[y, x]
            if math.isnan(here.real):
                continue
            allowed = _allowed_bend(phases, y, x)
            smooth = _runs_on(turns[y, x - 1], here, turns[y, x + 1], allowed)
            smooth = smooth and _runs_on(turns[y - 1, x], here, turns[y + 1, x], allowed)
            state[y, x] = SMOOTH if smooth else ROUGH


@inline
def _allowed_bend(phases: Phases, y: int, x: int) -> float:
    """Squared. A second difference has six times the variance of one pixel."""
    variance = phase_variance(phases, y, x)
    return _MOST_BEND**2 + _NOISE_ALLOWED**2 * 6 * (variance.real + variance.imag)


@inline
def _runs_on(before: complex, here: complex, after: complex, allowed: float) -> bool:
    first = wrapped(here - before)
    second = wrapped(after - here)
    return square(second - first) < allowed and square(first + second) < (2 * _MOST_STEP) ** 2


@entry
def _prove_row(phases: Phases, geometry: Geometry, work: Work, top: int, tile: int, members: Indices) -> None:
    height, width = work.state.shape
    bottom = min(top + tile, height)
    for left in range(0, width, tile):
        right = min(left + tile, width)
        for y in range(top, bottom):
            for x in range(left, right):
                if work.state[y, x] == SMOOTH:
                    count = _unwrap_patch(phases, work, y << 16 | x, (left, top, right, bottom), members)
                    _prove_patch(phases, geometry, work, members, count)
    for y in range(top, bottom):
        for x in range(width):
            if work.state[y, x] == VISITED:
                work.state[y, x] = SMOOTH


@kernel
def _unwrap_patch(phases: Phases, work: Work, start: int, box: tuple[int, ...], members: Indices) -> int:
    """Gathers the smooth pixels that hang together with one, each as y << 16 | x. Gives their number."""
    left, top, right, bottom = box
    members[0] = start
    work.state[start >> 16, start & 0xFFFF] = VISITED
    work.place[start >> 16, start & 0xFFFF] = phases.turns[start >> 16, start & 0xFFFF]
    done = 0
    count = 1
    while done < count:
        y = members[done] >> 16
        x = members[done] & 0xFFFF
        done += 1
        here = work.place[y, x]
        for way in range(4):
            down, across = _step(way)
            inside = top <= y + down < bottom and left <= x + across < right
            if inside and work.state[y + down, x + across] == SMOOTH:
                work.state[y + down, x + across] = VISITED
                work.place[y + down, x + across] = _nearest(phases.turns[y + down, x + across], here)
                members[count] = (y + down) << 16 | (x + across)
                count += 1
    return count


@inline
def _step(way: int) -> tuple[int, int]:
    """(down, across) to one of the four neighbours."""
    sign = 1 - 2 * (way & 1)
    return sign * (way >> 1), sign * (1 - (way >> 1))


@inline
def _nearest(turns: complex, wanted: complex) -> complex:
    """`turns`, with the whole turns that bring it nearest to `wanted`."""
    return turns + complex(np.rint(wanted.real - turns.real), np.rint(wanted.imag - turns.imag))


@kernel
def _prove_patch(phases: Phases, geometry: Geometry, work: Work, members: Indices, count: int) -> None:
    independent = min(count / max(_FEATURE_CELLS * work.cell_px, 1.0) ** 2, float(min(count, _SAMPLES)))
    if independent / 2 * -math.log(_MODEL_ERROR) < _LEAST_LOG_RATIO:
        return
    offset, best, second = _best_places(phases, geometry, work, members, count)
    log_ratio = independent / 2 * math.log((1 - second**2 + _MODEL_ERROR) / (1 - best**2 + _MODEL_ERROR))
    if not (best > _LEAST_CORRELATION and log_ratio > _LEAST_LOG_RATIO):
        return
    # A jump of whole periods cannot be seen in the phases, and joins two patches. The code shows it.
    contradicting = 0
    for member in range(count):
        y = members[member] >> 16
        x = members[member] & 0xFFFF
        work.place[y, x] += offset
        contradicting += _contradicts(phases, geometry, y, x, work.place[y, x])
    if contradicting <= _MOST_CONTRADICTING / 2 * count:
        for member in range(count):
            work.state[members[member] >> 16, members[member] & 0xFFFF] = PROVEN


@inline
def _contradicts(phases: Phases, geometry: Geometry, y: int, x: int, place: complex) -> bool:
    seen = phases.code[y, x]
    pixel = place * geometry.px_per_turn
    thrown = sample(geometry.code, pixel).real if in_frame(geometry, pixel) else -1.0
    if thrown * seen > 0 or abs(thrown) < _CLEAR_CODE:
        return False
    return abs(seen) > max(_CLEAR_CODE, 2 * phases.noise[y, x] / phases.amplitude[y, x].real)


@kernel
def _best_places(
    phases: Phases, geometry: Geometry, work: Work, members: Indices, count: int
) -> tuple[complex, float, float]:
    """The whole turns at which a patch matches the code best, their correlation, and that of
    the next best.
    """
    y = members[count // 2] >> 16
    x = members[count // 2] & 0xFFFF
    line = epipolar_line(geometry, y, x)
    extent = geometry.high - geometry.low
    middle = geometry.low + extent * 0.5
    foot = middle - line.direction * 1j * beside(line, middle)
    stride = 0.5 * math.sqrt(square(geometry.px_per_turn)) / geometry.focal_px
    strides = int(0.5 * math.sqrt(square(extent)) / stride)
    last_node = len(geometry.pixels) - 1
    chosen = tried = complex(math.nan, math.nan)
    best = second = 0.0
    for step in range(-strides, strides + 1):
        within = foot + line.direction * (step * stride) - geometry.low
        node = complex(within.real / extent.real, within.imag / extent.imag) * float(last_node)
        place = _nearest(work.place[y, x], sample(geometry.pixels, node) * geometry.turns_per_px)
        pixel = place * geometry.px_per_turn
        if place == tried or not in_frame(geometry, pixel):
            continue
        tried = place
        ray = sample(geometry.projector_rays, pixel)
        if abs(beside(line, ray)) * geometry.focal_px < _MOST_MISS_PX and inverse_depth(line, ray) > 0:
            offset = _nearest(0j, place - work.place[y, x])
            correlation = _correlation(phases, geometry, work, members, count, offset)
            if correlation > best:
                second = best
                best = correlation
                chosen = offset
            elif offset != chosen:
                second = max(second, correlation)
    return chosen, best, second


@kernel
def _correlation(
    phases: Phases, geometry: Geometry, work: Work, members: Indices, count: int, offset: complex
) -> float:
    """Between what a patch shows in the coded frame, and what is thrown at its place with this offset."""
    samples = min(count, _SAMPLES)
    product = seen_power = thrown_power = 1e-9
    for number in range(samples):
        member = members[(number * 7919) % count]  # a prime, to spread the first few over the patch
        y = member >> 16
        x = member & 0xFFFF
        pixel = (work.place[y, x] + offset) * geometry.px_per_turn
        thrown = sample(geometry.code, pixel).real if in_frame(geometry, pixel) else 0.0
        seen = phases.code[y, x]
        product += seen * thrown
        seen_power += seen * seen
        thrown_power += thrown * thrown
        if number == _SAMPLES // 8 and product < 0.25 * math.sqrt(seen_power * thrown_power):
            break  # most places are plainly wrong
    return product / math.sqrt(seen_power * thrown_power)


@entry
def _retract_at_seams(work: Work, tile: int, queue: Indices) -> None:
    """Two patches that run on into each other with different periods: one holds a jump, so both are
    retracted.
    """
    height, width = work.state.shape
    count = 0
    for y in range(tile, height, tile):
        for x in range(width):
            count = _note_seam(work, (y - 1) << 16 | x, y << 16 | x, queue, count)
    for y in range(height):
        for x in range(tile, width, tile):
            count = _note_seam(work, y << 16 | (x - 1), y << 16 | x, queue, count)
    for member in range(count):
        work.state[queue[member] >> 16, queue[member] & 0xFFFF] = SMOOTH
    done = 0
    while done < count:
        y = queue[done] >> 16
        x = queue[done] & 0xFFFF
        done += 1
        for way in range(4):
            down, across = _step(way)
            same_tile = (y + down) // tile == y // tile and (x + across) // tile == x // tile
            if same_tile and work.state[y + down, x + across] == PROVEN:
                work.state[y + down, x + across] = SMOOTH
                queue[count] = (y + down) << 16 | (x + across)
                count += 1


@inline
def _note_seam(work: Work, first: int, second: int, queue: Indices, count: int) -> int:
    if (
        work.state[first >> 16, first & 0xFFFF] != PROVEN
        or work.state[second >> 16, second & 0xFFFF] != PROVEN
    ):
        return count
    if square(work.place[first >> 16, first & 0xFFFF] - work.place[second >> 16, second & 0xFFFF]) < 0.25:
        return count
    queue[count] = first
    queue[count + 1] = second
    return count + 2


@entry
def _carry(phases: Phases, geometry: Geometry, work: Work, reach: int, queue: Indices) -> None:
    """Gives a period to each pixel that continues the line of two known ones, and agrees with the code."""
    height, width = work.state.shape
    for strictness in _CARRYING_STRICTNESS:
        count = 0
        for y in range(2, height - 2):
            for x in range(2, width - 2):
                if ROUGH <= work.state[y, x] <= SMOOTH and _follow(phases, geometry, work, y, x, strictness):
                    queue[count] = y << 16 | x
                    count += 1
        done = 0
        for step in range(reach + 1):
            front_end = count
            for member in range(done, front_end):
                work.state[queue[member] >> 16, queue[member] & 0xFFFF] = CARRIED
            for member in range(done, front_end if step < reach else done):
                for way in range(4):
                    down, across = _step(way)
                    y = (queue[member] >> 16) + down
                    x = (queue[member] & 0xFFFF) + across
                    is_open = (
                        2 <= y < height - 2 and 2 <= x < width - 2 and ROUGH <= work.state[y, x] <= SMOOTH
                    )
                    if is_open and _follow(phases, geometry, work, y, x, strictness):
                        queue[count] = y << 16 | x
                        count += 1
            done = front_end


@kernel
def _follow(phases: Phases, geometry: Geometry, work: Work, y: int, x: int, strictness: float) -> bool:
    for way in range(4):
        down, across = _step(way)
        if work.state[y + down, x + across] >= PROVEN and work.state[y + 2 * down, x + 2 * across] >= PROVEN:
            expected = work.place[y + down, x + across] * 2.0 - work.place[y + 2 * down, x + 2 * across]
            place = _nearest(phases.turns[y, x], expected)
            if square(place - expected) < strictness * _allowed_bend(phases, y, x):
                if _contradicts(phases, geometry, y, x, place):
                    work.contradicts[y, x] = 1
                else:
                    work.place[y, x] = place
                    work.state[y, x] = VISITED
                    return True
    return False
