import numpy as np
import pytest

from slpattern import simulate


@pytest.fixture(scope="session")
def camera():
    return simulate.example_camera((480, 360))


@pytest.fixture(scope="session")
def rig():
    return simulate.example_rig(camera_size=(480, 360), projector_size=(640, 360))


@pytest.fixture(scope="session")
def chessboard():
    """A board without marks, whose corners are plain saddles."""
    cells = np.indices((11, 15)).sum(axis=0) % 2
    return simulate.Picture(
        np.kron(cells * 255, np.ones((40, 40))).astype(np.uint8), cols=15, rows=11, cell_mm=15
    )


@pytest.fixture(scope="session")
def corner_errors():
    """How far the saddle point of the smoothed image is from each true corner, by Newton's method."""

    def measure(image, truth, sigma=1.2):
        nearest = np.rint(truth.image_points).astype(int)
        steps = np.arange(-7, 8)
        cols, rows = nearest[:, :1] + steps, nearest[:, 1:] + steps
        patches = np.pad(image.astype(float), 7, "edge")[rows[:, :, None] + 7, cols[:, None] + 7]
        points = nearest.astype(float)
        for _ in range(6):
            x, y = (cols - points[:, :1]) / sigma, (rows - points[:, 1:]) / sigma
            across, down = (np.exp(-(t**2) / 2) * np.array([t**0, t, t**2 - 1]) for t in (x, y))
            d = np.einsum("inc,jnr,nrc->nij", across, down, patches)
            hessian = np.stack([d[:, [2, 1], [0, 1]], d[:, [1, 0], [1, 2]]], axis=1)
            points -= sigma * (np.linalg.pinv(hessian) @ d[:, [1, 0], [0, 1], None])[..., 0].clip(-1, 1)
        return points - truth.image_points

    return measure
