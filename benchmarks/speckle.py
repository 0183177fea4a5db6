"""The peer of the dense scan: random dots, and OpenCV's semi-global matcher between the
image and the dots.
"""

from __future__ import annotations

import cv2
import numpy as np

import slpattern as sl
from slpattern import simulate

_DOT_PX = 2
_BIAS = np.float32(0.5)  # sixteenths of a pixel; the matcher rounds upwards
_SPARE = 6  # disparities on each side of the scene's


def dots(size: tuple[int, int]) -> simulate.Picture:
    cols, rows = (side // _DOT_PX for side in size)
    image = np.random.default_rng(1).choice(np.array([0, 255], np.uint8), (rows, cols))
    return simulate.Picture(image.repeat(_DOT_PX, 0).repeat(_DOT_PX, 1), cols=cols, rows=rows)


class SpeckleMatcher:
    """It is told the range of depth, and the projector must be on the camera's right."""

    def __init__(self, rig: sl.Rig, near_mm: float, far_mm: float, block: int) -> None:
        camera, projector, (width, height) = rig.camera, rig.projector, rig.camera.size
        lenses = (camera.matrix, camera.distortion, projector.matrix, projector.distortion)
        turns = cv2.stereoRectify(*lenses, camera.size, rig.rotation, rig.translation_mm[:, None])[:2]
        self._scale = camera.matrix[0, 0] * rig.baseline_mm
        self._least = int(self._scale / far_mm) - _SPARE
        count = 16 * ((int(self._scale / near_mm) + _SPARE - self._least) // 16 + 1)
        views = [camera.matrix.copy(), camera.matrix.copy()]
        views[0][0, 2] += count
        views[1][0, 2] += count + self._least
        self._maps, thrown = (
            cv2.initUndistortRectifyMap(
                lens.matrix, lens.distortion, turn, view, (width + count, height), cv2.CV_16SC2
            )
            for lens, turn, view in zip((camera, projector), turns, views, strict=True)
        )
        self._dots = _evened(
            cv2.remap(cv2.GaussianBlur(dots(projector.size).image, (0, 0), 0.7), *thrown, cv2.INTER_LINEAR)
        )
        rays = camera.unproject(np.indices((height, width))[::-1].transpose(1, 2, 0)) @ turns[0].T
        self._z = rays[..., 2].astype(np.float32)
        self._back = cv2.convertMaps(np.float32(rays @ views[0][:2].T / rays[..., 2:]), None, cv2.CV_16SC2)
        self._matcher = cv2.StereoSGBM.create(
            numDisparities=count,
            blockSize=block,
            P1=block**2 // 5,
            P2=4 * block**2,
            disp12MaxDiff=1,
            preFilterCap=63,
            uniquenessRatio=10,
            speckleWindowSize=400,
            speckleRange=2,
            mode=cv2.STEREO_SGBM_MODE_SGBM_3WAY,
        )

    def depth_mm(self, image: np.ndarray) -> np.ndarray:
        """In the camera's own pixels, with NaN for no answer."""
        sixteenths = self._matcher.compute(
            _evened(cv2.remap(image, *self._maps, cv2.INTER_LINEAR)), self._dots
        )
        smooth = cv2.GaussianBlur(np.where(sixteenths > 0, sixteenths - _BIAS, np.float32(np.nan)), (7, 7), 0)
        return (
            self._scale
            / (cv2.remap(smooth, *self._back, cv2.INTER_LINEAR, borderValue=np.nan) / 16 + self._least)
            / self._z
        )


def _evened(image: np.ndarray) -> np.ndarray:
    """With the same mean and contrast everywhere."""
    ripple = cv2.subtract(image, cv2.blur(image, (13, 13)), dtype=cv2.CV_32F)
    return cv2.convertScaleAbs(
        (ripple / (cv2.blur(abs(ripple), (13, 13)) + 2)).clip(-3, 3), alpha=36, beta=128
    )
