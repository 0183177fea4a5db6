"""An image as a camera without distortion would have taken it."""

from __future__ import annotations

from functools import lru_cache

import cv2
import numpy as np

from slpattern.geometry.camera import Camera, require_size


def undistort(camera: Camera, image: np.ndarray) -> np.ndarray:
    """Straight lines become straight. The size and the matrix stay, and what the image lacks is black."""
    require_size(camera, image.shape[1::-1])
    return cv2.remap(image, *_sources(camera), cv2.INTER_LINEAR)


@lru_cache(maxsize=1)
def _sources(camera: Camera) -> tuple[np.ndarray, np.ndarray]:
    """x and y of where each pixel comes from."""
    make = cv2.fisheye.initUndistortRectifyMap if camera.model == "fisheye" else cv2.initUndistortRectifyMap
    (_, skew, _), (_, fy, cy), _ = matrix = camera.matrix
    x, y = make(matrix, camera.distortion, np.eye(3), matrix, camera.size, cv2.CV_32FC1)
    return (x + skew / fy * (y - cy)).astype(np.float32), y  # OpenCV ignores the skew on the way back
