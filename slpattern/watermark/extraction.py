"""Reading a watermark without the original image."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache

import cv2
import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from slpattern.watermark.carriers import CELL_SIZES_PX, MAX_ARRAYS, SIZE, carrier, enlarged, pilot
from slpattern.watermark.payload import from_shifts
from slpattern.watermark.pixels import WHITE_8_BIT, as_image, colours, white_level

# Peaks are in standard deviations of their correlation. Chance gives one array a peak of 6 once in 60,000
# times, and every array must have one.
LEAST_PEAK = 6.0
PILOT_PEAK = 7.0  # the pilot is the best of ten million tries, where chance reaches 5.5
RIVAL_SHARE = 0.75  # a second peak as high as this comes from a second mark, or from stretching: no message
EVEN_SHARE = 0.5  # the arrays are equally strong, so a peak under this share of the highest is an echo
ACTIVITY_PX = 7  # the neighbourhood whose texture says how little a pixel is trusted
QUIET_LEVEL = 1.0  # grey levels in 255; areas flatter than this have lost the mark, to JPEG or clipping
SPECTRUM_SMOOTHING = 9  # frequencies a side over which the image's power is averaged
NO_WATERMARK = "no watermark"
TOO_FAINT = f"{NO_WATERMARK} that can be read: there are traces of one, too faint"
AMBIGUOUS = f"{NO_WATERMARK} that can be read: the image is marked twice, stretched or pieced together"


@dataclass(frozen=True)
class Reading:
    """What `extract` found. It is falsy when there is no message, and `reason` then says why."""

    message: str | int | None = None
    peaks: tuple[float, ...] = ()
    """The height of each array's peak, in standard deviations of its correlation; all must reach 6."""
    reason: str = ""
    correlations: tuple[np.ndarray, ...] = field(default=(), repr=False, compare=False)
    """For each array, its correlation (127, 127) at every shift down and right, in standard deviations."""

    def __bool__(self) -> bool:
        return self.message is not None


@dataclass(frozen=True)
class _View:
    """A guess at how the mark lies in the image: its upright tile's spectrum, and the pilot's peak."""

    peak: float
    arrays: int
    cell_px: int
    spectrum: np.ndarray
    origin: tuple[int, int]


def extract(image: ArrayLike) -> Reading:
    """The message that `embed` hid in `image`, which may since have been cropped, turned or mirrored.

    >>> extract(np.zeros((200, 200), np.uint8)).reason
    'no watermark'
    """
    pixels = as_image(image)
    brightness = colours(pixels).mean(axis=2, dtype=np.float32) * np.float32(
        WHITE_8_BIT / white_level(pixels)
    )
    tiles = (_whitened(_folded(_residual(brightness, size), size)) for size in CELL_SIZES_PX)
    # A strong mark also raises the scores of wrong guesses, so only the best of all counts.
    view = max((each for tile in tiles for each in _views(tile)), key=lambda each: each.peak)
    if view.peak < PILOT_PEAK:
        return Reading(reason=NO_WATERMARK)
    return _read(
        [_shift_scores(view, array) for array in (pilot(view.arrays), *map(carrier, range(view.arrays)))]
    )


def _residual(brightness: np.ndarray, cell_px: int) -> np.ndarray:
    """The fine detail, in which the mark stands out most, weighted down where the image is busy."""
    detail = brightness - cv2.blur(brightness, (2 * cell_px + 1,) * 2)
    return detail / (cv2.blur(detail * detail, (ACTIVITY_PX,) * 2) + QUIET_LEVEL**2)


def _folded(residual: np.ndarray, cell_px: int) -> np.ndarray:
    """The sum of all tiles."""
    side = SIZE * cell_px
    padded = np.pad(residual, [(0, -length % side) for length in residual.shape])
    return padded.reshape(len(padded) // side, side, -1, side).sum(axis=(0, 2))


def _views(tile: np.ndarray) -> Iterator[_View]:
    """Each pilot against each turn and mirror image of the tile."""
    cell_px = len(tile) // SIZE
    for turned in (np.rot90(side, turns) for side in (tile, tile.T) for turns in range(4)):
        spectrum = fft.rfft2(turned)
        for arrays in range(1, MAX_ARRAYS + 1):
            scores = _scores(spectrum, _pilot_spectrum(arrays, cell_px))
            yield _View(
                float(scores.max()), arrays, cell_px, spectrum, divmod(int(scores.argmax()), len(tile))
            )


def _whitened(tile: np.ndarray) -> np.ndarray:
    """With equal power at all frequencies, so that stripes and what JPEG leaves do not drown the rest."""
    spectrum = fft.fft2(tile)
    margin = SPECTRUM_SMOOTHING // 2
    power = cv2.blur(np.pad(np.abs(spectrum) ** 2, margin, "wrap"), (SPECTRUM_SMOOTHING,) * 2)
    strength = np.sqrt(np.maximum(power[margin:-margin, margin:-margin], np.finfo(np.float32).tiny))
    return fft.ifft2(spectrum / strength).real.astype(np.float32)


def _spectrum(array: np.ndarray, cell_px: int) -> np.ndarray:
    return fft.rfft2(enlarged(array, cell_px).astype(np.float32))


@cache
def _pilot_spectrum(arrays: int, cell_px: int) -> np.ndarray:
    return _spectrum(pilot(arrays), cell_px)


def _scores(spectrum: np.ndarray, array_spectrum: np.ndarray) -> np.ndarray:
    """The correlation at every shift, in its own standard deviations."""
    sums = fft.irfft2(spectrum * array_spectrum.conj(), (len(spectrum),) * 2)
    return sums / (sums.std() or 1)


def _shift_scores(view: _View, array: np.ndarray) -> np.ndarray:
    """(127, 127) scores for the shifts of one array, counted from where the pilot starts."""
    scores = _scores(view.spectrum, _spectrum(array, view.cell_px))
    return np.roll(scores, np.negative(view.origin), (0, 1))[:: view.cell_px, :: view.cell_px]


def _read(scores: list[np.ndarray]) -> Reading:
    """From the scores of the pilot and then of each carrier."""
    rivals, heights = np.transpose([np.sort(each, axis=None)[-2:] for each in scores])
    peaks = tuple(heights[1:].tolist())
    message = from_shifts([divmod(int(each.argmax()), SIZE) for each in scores[1:]])
    correlations = tuple(scores[1:])
    if heights.min() < LEAST_PEAK:
        return Reading(peaks=peaks, reason=TOO_FAINT, correlations=correlations)
    if (
        (rivals > RIVAL_SHARE * heights).any()
        or heights.min() < EVEN_SHARE * heights.max()
        or message is None
    ):
        return Reading(peaks=peaks, reason=AMBIGUOUS, correlations=correlations)
    return Reading(message, peaks, correlations=correlations)
