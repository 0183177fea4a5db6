"""From light to stored pixels: lens, sensor, and what a camera's software does afterwards."""

from __future__ import annotations

import math

import cv2
import numpy as np

from slpattern.simulate.habits import Habits

# Read noise as a share of the shot noise at the top of the range: a small CMOS sensor at low gain.
_READ_NOISE = 0.25
# Sensitivity of the RGGB sites to grey before white balance.
_BAYER_GAINS = np.array([[0.55, 1.0], [1.0, 0.7]], np.float32)
_SHARPEN_RADIUS_PX = 1.2
# Wider Gaussians are computed on a smaller image.
_WIDEST_DIRECT_BLUR = 12.0
_WORD = 65535


def blur(light: np.ndarray, sigma: float) -> np.ndarray:
    """A Gaussian blur of any width, 0 included."""
    if sigma <= 0:
        return light
    if sigma <= _WIDEST_DIRECT_BLUR:
        return cv2.GaussianBlur(light, (0, 0), sigma, borderType=cv2.BORDER_REPLICATE)
    height, width = light.shape
    small = cv2.resize(light, (max(width // 2, 1), max(height // 2, 1)), interpolation=cv2.INTER_AREA)
    return cv2.resize(blur(small, sigma / 2), (width, height), interpolation=cv2.INTER_LINEAR)


def develop(light: np.ndarray, samples: int, habits: Habits, random: np.random.Generator) -> np.ndarray:
    """The stored image for `light`, which has `samples`² values a pixel and is 1 on white paper."""
    light = _smear(blur(light, habits.blur_px * samples), habits.motion_px * samples, habits.motion_deg)
    size = (light.shape[1] // samples, light.shape[0] // samples)
    signal = cv2.resize(light, size, interpolation=cv2.INTER_AREA) * np.float32(habits.exposure)
    sense = _sense_in_colour if habits.bayer else _sense
    toned = _tone(sense(signal, habits.noise, random), habits.gamma)
    if habits.sharpen:
        toned += habits.sharpen * (toned - blur(toned, _SHARPEN_RADIUS_PX))
    image = np.rint(toned.clip(0, 1) * 255).astype(np.uint8)
    return _compress(image, habits.jpeg_quality) if habits.jpeg_quality else image


def _smear(light: np.ndarray, length: float, angle_deg: float) -> np.ndarray:
    if length == 0:
        return light
    radius = math.ceil(length / 2) + 1
    offsets = np.arange(-radius, radius + 1)
    path = np.linspace(-length / 2, length / 2, 16 * radius)[:, None]
    across = (1 - abs(offsets - path * math.cos(math.radians(angle_deg)))).clip(0)
    down = (1 - abs(offsets - path * math.sin(math.radians(angle_deg)))).clip(0)
    kernel = down.T @ across
    return cv2.filter2D(light, -1, kernel / kernel.sum(), borderType=cv2.BORDER_REPLICATE)


def _sense(signal: np.ndarray, noise: float, random: np.random.Generator) -> np.ndarray:
    if noise:
        spread = np.float32(noise) * np.sqrt(signal.clip(0) + np.float32(_READ_NOISE**2))
        signal = signal + spread * random.standard_normal(signal.shape, np.float32)
    return signal.clip(0, 1)


def _sense_in_colour(signal: np.ndarray, noise: float, random: np.random.Generator) -> np.ndarray:
    height, width = signal.shape
    gains = np.tile(_BAYER_GAINS, (height // 2 + 1, width // 2 + 1))[:height, :width]
    balanced = (_sense(signal * gains, noise, random) / gains).clip(0, 1)
    rgb = cv2.cvtColor(np.rint(balanced * _WORD).astype(np.uint16), cv2.COLOR_BayerRGGB2RGB)
    return rgb.astype(np.float32) / _WORD


def _tone(signal: np.ndarray, gamma: float | str) -> np.ndarray:
    if isinstance(gamma, str):  # IEC 61966-2-1
        return np.where(signal <= 0.0031308, 12.92 * signal, 1.055 * signal ** (1 / 2.4) - 0.055)
    return signal ** (1 / gamma)


def _compress(image: np.ndarray, quality: int) -> np.ndarray:
    if image.ndim == 3:
        image = image[..., ::-1]
    _, data = cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, int(quality)])
    stored = np.asarray(cv2.imdecode(data, cv2.IMREAD_UNCHANGED))
    return stored[..., ::-1].copy() if image.ndim == 3 else stored
