"""Motions worth trying, by the votes of pairs of points (point pair features).

Two points with their normals have a distance and three angles that no motion changes. A pair of one surface
votes for each pair of the other that has the same: for the point that its first point is, and for the turn
about that point's normal.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from slpattern.compute.intrinsics import floor_within
from slpattern.compute.kernels import Floats2D, Floats3D, Indices, Indices2D, entry, inline, kernel
from slpattern.compute.threads import Span, share_out, usable_cores
from slpattern.registration.surfaces.shapes.patches import Patches
from slpattern.registration.surfaces.shapes.points import some

_POINTS = 450  # on the smaller surface; its pairs are the square of this
_MOST_POINTS = 20_000  # on the larger
_ANCHORS, _MOST_ANCHORS = 110, 2500  # first points on the larger, for each time that it holds the smaller
_ANCHORS_PER_THREAD = 16
_PEAKS = 3  # of each anchor
_LENGTHS = 64  # in pitches: longer pairs are rare, and do not vote
_SINE_STEP, _SINES = 0.14, 15  # 8°
_FEATURES = _LENGTHS * 2 * _SINES**3
_OPPOSED = -0.3  # the cosine between two normals, clear of the right angles of machined parts
_TURNS = 30
_BEARINGS = 256 * _TURNS  # round a normal: fine enough for their differences to fall into the right turn
_MOST_ALIKE = 20  # of pairs with one feature. More say little, as on a plane, and cost much
_SHUFFLE = 1_000_003  # a prime above the number of pairs: steps of it visit all, in no order


class _Oriented(NamedTuple):
    xyz: Floats2D
    """In pitches, from the surface's centre."""
    frames: Floats3D
    """(N, 3, 3) right-handed; the last row is the normal."""


class _Table(NamedTuple):
    """The pairs of one surface, by their feature."""

    starts: Indices
    counts: Indices
    entries: Indices2D
    """Of each pair: its first point, and its bearing."""


def proposals(small: Patches, large: Patches) -> tuple[np.ndarray, np.ndarray]:
    """Motions (K, 4, 4) that may take `small` onto `large`, and the votes of each."""
    pitch = max(np.sqrt(1.4 * small.area / _POINTS), np.sqrt(large.area / _MOST_POINTS))
    signed = small.oriented and large.oriented
    model = _oriented(small.spread(pitch, 2 * _POINTS), small.centre, pitch)
    scene = _oriented(large.spread(pitch, _MOST_POINTS), large.centre, pitch)
    anchors = _anchors(scene, len(scene.xyz) / len(model.xyz), signed)
    starts, counts = np.zeros((2, _FEATURES), np.int32)
    table = _Table(starts, counts, np.empty((len(model.xyz) ** 2, 2), np.int32))
    longest = _fill_table(model, signed, np.empty((len(model.xyz) ** 2, 2), np.int32), table)
    peaks = np.zeros((len(anchors.xyz) * _PEAKS, 3), np.int32)

    def vote(span: Span) -> None:
        tally = np.empty((len(model.xyz), _TURNS), np.int32)
        _vote(anchors, span[0], span[1], scene, signed, longest, table, tally, peaks)

    share_out(vote, len(anchors.xyz), _ANCHORS_PER_THREAD, usable_cores())
    points, turns, votes = peaks.T
    angles = (turns + 1) * (2 * np.pi / _TURNS)
    spins = np.tile(np.eye(3), (len(peaks), 1, 1))
    spins[:, 0, 0] = spins[:, 1, 1] = np.cos(angles)
    spins[:, 1, 0] = np.sin(angles)
    spins[:, 0, 1] = -np.sin(angles)
    rotations = anchors.frames.repeat(_PEAKS, axis=0).transpose(0, 2, 1) @ spins @ model.frames[points]
    left, _, right = np.linalg.svd(rotations)  # the frames are of single precision
    motions = np.tile(np.eye(4), (len(peaks), 1, 1))
    motions[:, :3, :3] = left @ right
    sources = small.centre + pitch * model.xyz[points]
    targets = large.centre + pitch * anchors.xyz.repeat(_PEAKS, axis=0)
    motions[:, :3, 3] = targets - np.einsum("kij,kj->ki", motions[:, :3, :3], sources)
    return motions, votes


def _oriented(patches: Patches, centre: np.ndarray, pitch: float) -> _Oriented:
    frames = patches.frames.astype(np.float32)
    frames[:, 1] = np.cross(frames[:, 2], frames[:, 0])
    return _Oriented(((patches.xyz - centre) / pitch).astype(np.float32), frames)


def _anchors(scene: _Oriented, times_larger: float, signed: bool) -> _Oriented:
    """Where the outside is not known, each is tried both ways up."""
    chosen = some(len(scene.xyz), min(round(_ANCHORS * max(times_larger, 1)), _MOST_ANCHORS))
    xyz = scene.xyz[chosen]
    frames = scene.frames[chosen]
    if signed:
        return _Oriented(xyz, frames)
    turned_over = frames * np.array([1, -1, -1], np.float32)[:, None]
    return _Oriented(np.vstack([xyz, xyz]), np.vstack([frames, turned_over]))


@entry
def _fill_table(model: _Oriented, signed: bool, features: Indices2D, table: _Table) -> float:
    """A counting sort, with `features` as scratch. It gives the length that no pair reaches."""
    points = len(model.xyz)
    for pair in range(len(features)):
        feature, bearing = _feature(model, pair // points, model, pair % points, signed, _LENGTHS)
        features[pair, 0] = feature
        features[pair, 1] = bearing
        if feature > 0:
            table.starts[feature] += 1
    total = 0
    last = 0
    for feature in range(_FEATURES):
        count = table.starts[feature]
        table.starts[feature] = total
        total += count
        if count > 0:
            last = feature
    for step in range(len(features)):
        pair = step * _SHUFFLE % len(features)
        feature = features[pair, 0]
        if feature > 0 and table.counts[feature] < _MOST_ALIKE:
            place = table.starts[feature] + table.counts[feature]
            table.entries[place, 0] = pair // points
            table.entries[place, 1] = features[pair, 1]
            table.counts[feature] += 1
    return last // (_FEATURES // _LENGTHS) + 1.0


@entry
def _vote(
    anchors: _Oriented,
    first: int,
    last: int,
    scene: _Oriented,
    signed: bool,
    longest: float,
    table: _Table,
    tally: Indices2D,
    peaks: Indices2D,
) -> None:
    """For some anchors, fill their rows of `peaks`: a point of the model, a turn, and its votes."""
    for anchor in range(first, last):
        for point in range(len(tally)):
            for turn in range(_TURNS):
                tally[point, turn] = 0
        for other in range(len(scene.xyz)):
            feature, bearing = _feature(anchors, anchor, scene, other, signed, longest)
            for place in range(table.starts[feature], table.starts[feature] + table.counts[feature]):
                turn = ((bearing - table.entries[place, 1] + _BEARINGS) // (_BEARINGS // _TURNS)) % _TURNS
                tally[table.entries[place, 0], turn] += 1
        _keep_peaks(tally, peaks[anchor * _PEAKS : (anchor + 1) * _PEAKS])


@inline
def _keep_peaks(tally: np.ndarray, peaks: np.ndarray) -> None:
    """The points with the most votes in two neighbouring turns."""
    for point in range(len(tally)):
        weakest = 0
        for peak in range(1, len(peaks)):
            if peaks[peak, 2] < peaks[weakest, 2]:
                weakest = peak
        for turn in range(_TURNS):
            votes = tally[point, turn] + tally[point, (turn + 1) % _TURNS]
            if votes > peaks[weakest, 2]:
                peaks[weakest, 0] = point
                peaks[weakest, 1] = turn
                peaks[weakest, 2] = votes


@kernel
def _feature(
    firsts: _Oriented, first: int, seconds: _Oriented, second: int, signed: bool, longest: float
) -> tuple[int, int]:
    """Of a pair: its feature as a number, 0 if it is too short or too long to tell; and its bearing."""
    dx = seconds.xyz[second, 0] - firsts.xyz[first, 0]
    dy = seconds.xyz[second, 1] - firsts.xyz[first, 1]
    dz = seconds.xyz[second, 2] - firsts.xyz[first, 2]
    if not dx * dx + dy * dy + dz * dz < longest * longest:
        return 0, 0
    x, y, z = _in_frame(firsts.frames, first, dx, dy, dz)
    level = math.sqrt(x * x + y * y)
    if level <= 1:
        return 0, 0
    normals = seconds.frames
    nx, ny, nz = _in_frame(
        firsts.frames, first, normals[second, 2, 0], normals[second, 2, 1], normals[second, 2, 2]
    )
    side = -1.0 if nz < 0 and not signed else 1.0
    length = math.sqrt(level * level + z * z)
    feature = 2 * floor_within(length, 0, _LENGTHS - 1) + (1 if side * nz < _OPPOSED else 0)
    feature = feature * _SINES + _sine_step(z / length)
    feature = feature * _SINES + _sine_step(side * (nx * x + ny * y) / level)
    feature = feature * _SINES + _sine_step(side * (ny * x - nx * y) / level)
    return feature, floor_within((math.atan2(y, x) / (2 * math.pi) + 0.5) * _BEARINGS, 0, _BEARINGS - 1)


@inline
def _in_frame(frames: np.ndarray, index: int, x: float, y: float, z: float) -> tuple[float, float, float]:
    return (
        frames[index, 0, 0] * x + frames[index, 0, 1] * y + frames[index, 0, 2] * z,
        frames[index, 1, 0] * x + frames[index, 1, 1] * y + frames[index, 1, 2] * z,
        frames[index, 2, 0] * x + frames[index, 2, 1] * y + frames[index, 2, 2] * z,
    )


@inline
def _sine_step(sine: float) -> int:
    return floor_within(sine / _SINE_STEP + _SINES / 2, 0, _SINES - 1)
