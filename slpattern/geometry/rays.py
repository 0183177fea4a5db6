"""The ray of every pixel of a camera."""

from __future__ import annotations

from weakref import WeakKeyDictionary

import numpy as np

from slpattern.geometry.camera import Camera

_NODES = 320  # along the longer side; between them a wide lens departs from a line by 0.003 px

_known: WeakKeyDictionary[Camera, np.ndarray] = WeakKeyDictionary()


def pixel_rays(camera: Camera) -> np.ndarray:
    """(height, width, 2) float32: x/z and y/z, or NaN. It is kept as long as the camera; do not change it."""
    if camera not in _known:
        step = -(-max(camera.size) // _NODES)
        across, down = (np.arange(0, side + step, step) for side in camera.size)
        rays = camera.unproject(np.stack(np.meshgrid(across, down), axis=-1))[..., :2].astype(np.float32)
        for side in camera.size:
            node, rest = np.divmod(np.arange(side), step)
            share = (rest / step).astype(np.float32)[:, None]
            rays = (rays[:, node] + share * np.diff(rays, axis=1)[:, node]).transpose(1, 0, 2)
        _known[camera] = np.ascontiguousarray(rays)
    return _known[camera]
