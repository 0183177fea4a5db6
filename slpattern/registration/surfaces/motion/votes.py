"""Motions worth trying, by the votes of pairs of points (point pair features).

Two points with their normals have a distance and three angles that no motion changes. A pair of one surface
votes for each pair of the other that has the same: for the point that its first point is, and for the turn
about that point's normal.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from slpattern.registration.surfaces.shapes.patches import Patches
from slpattern.registration.surfaces.shapes.points import some

_POINTS = 450  # on the smaller surface; its pairs are the square of this
_MOST_POINTS = 4000  # on the larger
_ANCHORS, _MOST_ANCHORS = 70, 280  # first points on the larger, for each time that it holds the smaller
_SINE_STEP = 0.14  # 8°
_SINES = 2 * round(1 / _SINE_STEP) + 1
_TURNS = 30
_MOST_ALIKE = 20  # of pairs with one feature. More say little, as on a plane, and cost much
_PEAKS = 3  # of each anchor
_ANCHORS_AT_ONCE = 35


class _Oriented(NamedTuple):
    xyz: np.ndarray
    frames: np.ndarray
    """(N, 3, 3) right-handed; the last row is the normal."""

    def only(self, chosen: np.ndarray) -> _Oriented:
        return _Oriented(self.xyz[chosen], self.frames[chosen])


def proposals(small: Patches, large: Patches) -> tuple[np.ndarray, np.ndarray]:
    """Motions (K, 4, 4) that may take `small` onto `large`, and the votes of each."""
    pitch = max(np.sqrt(1.4 * small.area / _POINTS), np.sqrt(large.area / _MOST_POINTS))
    model, scene = _spread(small, pitch, 2 * _POINTS), _spread(large, pitch, _MOST_POINTS)
    signed = small.oriented and large.oriented
    count = min(round(_ANCHORS * max(len(scene.xyz) / len(model.xyz), 1)), _MOST_ANCHORS)
    anchors = scene.only(some(len(scene.xyz), count))
    if not signed:
        turned_over = anchors.frames * np.array([1, -1, -1])[:, None]
        anchors = _Oriented(np.tile(anchors.xyz, (2, 1)), np.vstack([anchors.frames, turned_over]))
    table = _Table(model, pitch, signed)
    batches = np.array_split(np.arange(len(anchors.xyz)), -(-len(anchors.xyz) // _ANCHORS_AT_ONCE))
    motions, votes = zip(*(table.best_for(anchors.only(batch), scene) for batch in batches), strict=True)
    return np.concatenate(motions), np.concatenate(votes)


class _Table:
    """The pairs of one surface, by their feature."""

    def __init__(self, model: _Oriented, pitch: float, signed: bool) -> None:
        self._model, self._pitch, self._signed = model, pitch, signed
        keys, turns = (each.ravel() for each in self._features(model, model))
        shuffled = np.random.default_rng(0).permutation(len(keys))
        order = shuffled[np.argsort(keys[shuffled], kind="stable")]
        self._firsts, self._turns = order // len(model.xyz), turns[order]
        counts = np.append(np.bincount(keys), 0)
        self._starts, self._counts = np.cumsum(counts) - counts, np.minimum(counts, _MOST_ALIKE)
        self._counts[0] = 0

    def best_for(self, anchors: _Oriented, scene: _Oriented) -> tuple[np.ndarray, np.ndarray]:
        tally = self._tally(anchors, scene)
        tally = tally + np.roll(tally, -1, axis=2)
        best_turns, votes = tally.argmax(axis=2), tally.max(axis=2)
        points = np.argsort(-votes, axis=1, kind="stable")[:, :_PEAKS].ravel()
        anchor = np.arange(len(anchors.xyz)).repeat(len(points) // len(anchors.xyz))
        angles = (best_turns[anchor, points] + 1) * (2 * np.pi / _TURNS)
        spins = np.zeros((len(points), 3, 3))
        spins[:, 0, 0] = spins[:, 1, 1] = np.cos(angles)
        spins[:, 1, 0], spins[:, 0, 1], spins[:, 2, 2] = np.sin(angles), -np.sin(angles), 1
        motions = np.tile(np.eye(4), (len(points), 1, 1))
        motions[:, :3, :3] = anchors.frames[anchor].transpose(0, 2, 1) @ spins @ self._model.frames[points]
        motions[:, :3, 3] = anchors.xyz[anchor] - np.einsum(
            "kij,kj->ki", motions[:, :3, :3], self._model.xyz[points]
        )
        return motions, votes[anchor, points]

    def _tally(self, anchors: _Oriented, scene: _Oriented) -> np.ndarray:
        """(anchors, points of the model, turns)."""
        keys, turns = (each.ravel() for each in self._features(anchors, scene))
        keys = np.minimum(keys, len(self._counts) - 1)
        counts = self._counts[keys]
        entries = (self._starts[keys] - np.cumsum(counts) + counts).repeat(counts) + np.arange(counts.sum())
        turn = (turns.repeat(counts) - self._turns[entries] + 2 * _TURNS).astype(np.int32) % _TURNS
        shape = (len(anchors.xyz), len(self._model.xyz), _TURNS)
        anchor = np.arange(shape[0]).repeat(counts.reshape(shape[0], -1).sum(axis=1))
        cells = (anchor * shape[1] + self._firsts[entries]) * _TURNS + turn
        return np.bincount(cells, minlength=np.prod(shape)).reshape(shape)

    def _features(self, firsts: _Oriented, seconds: _Oriented) -> tuple[np.ndarray, np.ndarray]:
        """(firsts, seconds): the feature as a number, 0 for a pair too close to tell; and its bearing."""
        frames = firsts.frames.astype(np.float32)
        offsets = ((seconds.xyz.T - firsts.xyz[..., None]) / self._pitch).astype(np.float32)
        x, y, z = (frames @ offsets).transpose(1, 0, 2)
        nx, ny, nz = (frames @ seconds.frames[:, 2].T.astype(np.float32)).transpose(1, 0, 2)
        level = np.maximum(np.sqrt(x * x + y * y), 1e-6)
        length = np.sqrt(level * level + z * z)
        side = 1 if self._signed else np.sign(nz)
        keys = np.minimum(length, _MOST_POINTS).astype(np.int32) * 2 + (nz * side < -0.3)
        for sine in (z / length, side * (nx * x + ny * y) / level, side * (ny * x - nx * y) / level):
            keys = keys * _SINES + np.rint(sine / _SINE_STEP).astype(np.int32) + _SINES // 2
        return keys * (level > 1), np.arctan2(y, x) * np.float32(_TURNS / (2 * np.pi))


def _spread(patches: Patches, pitch: float, most: int) -> _Oriented:
    chosen = patches.spread(pitch)
    chosen = chosen[some(len(chosen), most)]
    frames = patches.frames[chosen]
    frames[:, 1] = np.cross(frames[:, 2], frames[:, 0])
    return _Oriented(patches.xyz[chosen], frames)
