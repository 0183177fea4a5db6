"""Photographs of chessboards and ChArUco boards, with known corners. OpenCV draws the boards."""

from dataclasses import dataclass

import cv2
import numpy as np

from slpattern.pattern.chessboards import Charuco, Chessboard

DRAWN_PX = 48  # to a square; few enough for OpenCV to draw uneven bits, as it does for users
_FINE = 2  # samples to a pixel, each way


def drawing(pattern):
    """The board with no margin."""
    size = pattern.cols * DRAWN_PX, pattern.rows * DRAWN_PX
    if isinstance(pattern, Charuco):
        dictionary = cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, f"DICT_{pattern.dictionary}"))
        ids = pattern.first_id + np.arange(pattern.cols * pattern.rows // 2)
        board = cv2.aruco.CharucoBoard((pattern.cols, pattern.rows), 1, pattern.marker, dictionary, ids)
        board.setLegacyPattern(pattern.legacy)
        return 255 - board.generateImage(size) if pattern.inverted else board.generateImage(size)
    if isinstance(pattern, Chessboard):
        squares = np.indices((pattern.rows, pattern.cols)).sum(axis=0) % 2
        return np.uint8(255 * np.kron(squares, np.ones((DRAWN_PX, DRAWN_PX))))
    return pattern.render(cell_px=DRAWN_PX)


@dataclass(frozen=True)
class View:
    """A tilted board behind a lens with barrel distortion, on paper that may be crumpled."""

    pattern: object
    square_px: float = 30
    turn_deg: float = 20
    size: tuple[int, int] = (480, 400)
    centre: tuple[float, float] = (0.5, 0.5)
    """The point of the board that is in the middle of the image, as shares of its sides."""
    tilt: float = 0.2
    barrel: float = 0.05
    crumple_px: float = 0.0

    def lookup(self, points):
        """u + iv at each pixel x + iy."""
        points = points + self.crumple_px * (np.sin(points.imag / 30) + 1j * np.sin(points.real / 35))
        radius = max(self.size) / 2
        z = (points - complex(self.size[0] - 1, self.size[1] - 1) / 2) / radius
        z = z * (1 + self.barrel * abs(z) ** 2)
        z = z / (1 + self.tilt * z.real) * np.exp(-1j * np.radians(self.turn_deg)) * radius / self.square_px
        return z + complex(self.centre[0] * self.pattern.cols, self.centre[1] * self.pattern.rows)

    def photograph(self, seed=0, *, blur_px=0.8, noise=1.5, picture=None):
        y, x = (np.indices((self.size[1] * _FINE, self.size[0] * _FINE), np.float32) + 0.5) / _FINE - 0.5
        places = (self.lookup(x + 1j * y) + (1 + 1j)) * DRAWN_PX - (0.5 + 0.5j)
        sheet = np.pad(drawing(self.pattern) if picture is None else picture, DRAWN_PX, constant_values=255)
        sheet = cv2.GaussianBlur(np.float32(sheet) / 255, (0, 0), 0.5 * DRAWN_PX / self.square_px / _FINE)
        light = cv2.remap(
            sheet, np.float32(places.real), np.float32(places.imag), cv2.INTER_LINEAR, borderValue=0.3
        )
        light = cv2.GaussianBlur(cv2.resize(light, self.size, interpolation=cv2.INTER_AREA), (0, 0), blur_px)
        light = (0.04 + 0.8 * light) * np.linspace(0.7, 1, self.size[0])
        grey = 255 * light ** (1 / 2.2) + np.random.default_rng(seed).normal(0, noise, light.shape)
        return np.uint8(np.clip(np.rint(grey), 0, 255))

    def truth(self, image_points):
        """(N, 2) the (u, v) of the corner nearest to each point, and (N,) the distance to it in pixels."""
        points = image_points @ (1, 1j)
        places = self.lookup(points)
        slopes = np.stack([(self.lookup(points + step) - places) / 0.01 for step in (0.01, 0.01j)], axis=-1)
        misses = places - places.round()
        steps = np.linalg.solve(
            np.stack([slopes.real, slopes.imag], axis=1),
            np.stack([misses.real, misses.imag], axis=1)[..., None],
        )
        return np.column_stack([places.real, places.imag]).round(), np.linalg.norm(steps[..., 0], axis=1)
