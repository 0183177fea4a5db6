"""What should not happen in a camera, as blocks that the data may ask for. Those that they do are the
diagnosis.

Each parameter is in pixels: about the root mean square by which it moves the image.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from slpattern.calibration.adjustment.problem import (
    Block,
    Layout,
    Prediction,
    Predictor,
    Sighting,
    node_values,
)
from slpattern.calibration.model.fields import bands
from slpattern.calibration.model.scene import Estimate, Scene
from slpattern.compute.grid import Grid

ZOOM, SHIFT, SHUTTER, FINE_SHUTTER = "zoom", "shift", "shutter", "fine shutter"
DISTORTION, WARP = "distortion", "warp"

_MOST_DRIFT, _MOST_WARP = 0.1, 0.01  # of the image's diagonal
_UNLIKELY = 0.02
_WARP_NODES, _WARP_FUNCTIONS = 25, 60
# The axis that each term moves, and its powers of x and of y.
_FINE_SHUTTER_POWERS = ((0, 1, 1), (0, 0, 2), (0, 2, 1), (1, 1, 1), (1, 0, 2), (1, 1, 2))


class Drift:
    """One camera's scene, whose image may zoom, shift, shear and distort from view to view.

    With `warp`, a smooth field that is the same in all views lets the lens leave its model.
    """

    def __init__(self, scene: Scene, *, warp: bool) -> None:
        self.scene = scene
        lens = scene.lenses[0]
        diagonal = math.hypot(*lens.size)
        self.radius_px = diagonal / math.sqrt(12)
        self._height_px = lens.size[1] / math.sqrt(12)
        self._centre = lens.matrix[:2, 2]
        self._grid = Grid((0, 0), lens.size, (_WARP_NODES, _WARP_NODES))
        functions = bands(self._grid, _WARP_FUNCTIONS) if warp else {}
        self._warps = [np.hstack(list(functions.values()))] * 2 if warp else []
        self.warp_blocks = [
            Block(f"{WARP} {axis}", b.shape[1], _MOST_WARP * diagonal, _UNLIKELY)
            for axis, b in zip("xy", self._warps, strict=False)
        ]
        self._warps = [basis / np.sqrt(1 + np.arange(basis.shape[1]) / 4) ** 2 for basis in self._warps]
        sizes = {ZOOM: 1, SHIFT: 2, SHUTTER: 2, FINE_SHUTTER: len(_FINE_SHUTTER_POWERS), DISTORTION: 4}
        drifts = (Block(name, size, _MOST_DRIFT * diagonal, _UNLIKELY) for name, size in sizes.items())
        self.bases = [*scene.bases, *self._warps]
        self.shared = Layout(*scene.shared.blocks, *self.warp_blocks)
        self.own = Layout(*scene.own.blocks, *drifts)

    def at(self, shared: np.ndarray) -> Predictor:
        return partial(self._predict, self.scene.at(shared), self._warp_at_nodes(shared))

    def warp(self, shared: np.ndarray, pixels: np.ndarray) -> np.ndarray:
        """(N, 2) how far the real lens puts these pixels from where its model does."""
        return self._grid.interpolate(self._warp_at_nodes(shared), pixels)

    def _warp_at_nodes(self, shared: np.ndarray) -> np.ndarray:
        return np.transpose(node_values(self._warps, shared))

    def _predict(
        self, estimate: Estimate, warp: np.ndarray, own: np.ndarray, sighting: Sighting
    ) -> Prediction:
        seen = estimate(own, sighting)
        drift = own[self.scene.own.size :]
        zoom = own[self.own[ZOOM]][0] / self.radius_px
        shear, squeeze = own[self.own[SHUTTER]] / self._height_px
        chain = gain = np.array([[1 + zoom, shear], [0, 1 + zoom + squeeze]])
        pixels = seen.pixels
        nodes = seen.nodes[:, :0]
        by_warp = seen.by_nodes[..., :0]
        if self._warps:
            around, weights = self._grid.neighbours(pixels)
            first = sum(map(len, self.scene.bases))
            nodes = np.hstack([around + first, around + first + self._grid.size])
            by_warp = (gain[:, :, None] * weights[:, None, None]).reshape(-1, 2, 8)
            if warp.any():
                chain = gain @ (np.eye(2) + self._grid.slopes(warp, pixels))
                pixels = pixels + self._grid.interpolate(warp, pixels)
        by_drift = self._by_drift(pixels, sighting.corners.pixels)
        return Prediction(
            pixels + by_drift @ drift,
            np.dstack([chain @ seen.by_own, by_drift]),
            chain @ seen.by_shared,
            seen.columns,
            np.dstack([chain @ seen.by_nodes, by_warp]),
            np.hstack([seen.nodes, nodes]),
        )

    def _by_drift(self, predicted: np.ndarray, observed: np.ndarray) -> np.ndarray:
        """A rolling shutter moves each row by the image's speed, times its time.

        The fine terms vary that speed.
        """
        terms = np.zeros((len(predicted), 2, self.own.size - self.scene.own.size))
        offsets = predicted - self._centre
        terms[..., 0] = offsets / self.radius_px
        terms[..., 1:3] = np.eye(2)
        terms[..., 3:5] = np.eye(2) * offsets[:, 1, None, None] / self._height_px
        x, y = ((observed - self._centre) / self.radius_px).T
        for column, (axis, of_x, of_y) in enumerate(_FINE_SHUTTER_POWERS, 5):
            terms[:, axis, column] = x**of_x * y**of_y
        squared = x * x + y * y
        terms[..., -4] = np.column_stack([x, y]) * (squared - 1.5)[:, None] / 2  # radial, and then decentring
        terms[..., -3] = terms[..., -4] * (squared - 1.5)[:, None]
        terms[..., -2:] = (
            np.column_stack([3 * x * x + y * y, 2 * x * y, 2 * x * y, x * x + 3 * y * y]).reshape(-1, 2, 2)
            / 4
        )
        return terms
