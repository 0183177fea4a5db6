import cv2
import numpy as np
import pytest

import slpattern as sl

FINE = 4  # samples along a pixel


class Flat:
    """A view of a pattern under an affine map, whose truth is plain arithmetic."""

    def __init__(
        self, pattern, cell_px, size=(320, 240), *, turn=0.4, mirror=False, blur=0.7, noise=1.5, seed=0
    ):
        cos, sin = np.cos(turn), np.sin(turn)
        self.matrix = cell_px * np.array([[cos, -sin], [sin, cos]]) * [-1 if mirror else 1, 1]
        middle = np.array([pattern.cols / 2 + 0.21, pattern.rows / 2 + 0.37])
        self.offset = (np.array(size) - 1) / 2 - self.matrix @ middle
        source_px = int(FINE * cell_px)
        source = pattern.render(cell_px=source_px).astype(np.float32) / 255
        shift = (self.matrix.sum(axis=1) / (2 * source_px) + self.offset + 0.5) * FINE - 0.5
        warp = np.column_stack([self.matrix * FINE / source_px, shift])
        fine = cv2.warpAffine(source, warp, (size[0] * FINE, size[1] * FINE), borderValue=1.0)
        fine = cv2.GaussianBlur(fine, (0, 0), blur * FINE) if blur else fine
        self.light = 0.05 + 0.75 * cv2.resize(fine, size, interpolation=cv2.INTER_AREA)
        self._noise = np.random.default_rng(seed).normal(0, noise, self.light.shape)
        self.image = self.exposed(1)

    def exposed(self, gain):
        return np.clip(255 * (gain * self.light) ** (1 / 2.2) + self._noise + 0.5, 0, 255).astype(np.uint8)

    def errors(self, found):
        return np.linalg.norm(found.image_points - found.pattern_points @ self.matrix.T - self.offset, axis=1)


@pytest.fixture(scope="session")
def flat():
    return Flat


@pytest.fixture(scope="session")
def pattern():
    return sl.design(cols=20, rows=14)


@pytest.fixture(scope="session")
def decoder(pattern):
    return sl.Decoder(pattern)


@pytest.fixture(scope="session")
def view(pattern):
    return Flat(pattern, 9)
