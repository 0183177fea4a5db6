"""One reader on one scene: what it finds, how exactly, and how fast."""

from __future__ import annotations

import math
import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from readers import Corners, Reader, at_best_scale
from scenes import Scene

from slpattern import simulate

# A call is repeated until it has run this often or this long, and its best time counts.
_MOST_REPEATS = 7
_ENOUGH_SECONDS = 0.25
# Each takes up to a gigabyte.
_RENDERING_THREADS = 3


@dataclass(frozen=True)
class Result:
    """Totals over several views. Errors are over the corners with a right ID; NaN if there are none."""

    visible: int
    found: int
    wrong: int
    rms_px: float
    bias_px: float
    """The length of the mean error."""
    sigma_px: float
    """The RMS error that the reader predicted; NaN if it predicts none."""
    seconds: float
    """The median over the views."""

    @property
    def share(self) -> float:
        return self.found / self.visible


def timed(work: Callable[[np.ndarray], Any], image: np.ndarray) -> tuple[Any, float]:
    """The result of `work`, and its best time. It runs at least twice, as a first call may compile."""
    times: list[float] = []
    while len(times) < 2 or (len(times) < _MOST_REPEATS and sum(times) < _ENOUGH_SECONDS):
        start = time.perf_counter()
        result = work(image)
        times.append(time.perf_counter() - start)
    return result, min(times)


def measure(reader: Reader, scene: Scene, seeds: Iterable[int]) -> Result:
    """Photograph the reader's own target once for each seed, and read it.

    A peer is timed on the image as it is, and scored at its best scale.
    """
    with ThreadPoolExecutor(_RENDERING_THREADS) as pool:  # which has ended before anything is timed
        photos = list(pool.map(partial(scene.photograph, shown=reader.target), seeds))
    scores, counts, sigmas, times = [], [], [], []
    for photo in photos:
        found, seconds = timed(reader.read, photo.image)
        if isinstance(found, Corners):
            found = at_best_scale(reader, photo)
        scores.append(simulate.score(found, photo.truth))
        counts.append(len(found.ids) - scores[-1].wrong)
        sigmas.extend(getattr(found, "sigma", ()))
        times.append(seconds)
    return Result(
        visible=sum(score.visible for score in scores),
        found=sum(score.found for score in scores),
        wrong=sum(score.wrong for score in scores),
        rms_px=math.sqrt(_mean([score.rms_px**2 for score in scores], counts)),
        bias_px=math.hypot(*(_mean([score.bias_px[axis] for score in scores], counts) for axis in (0, 1))),
        sigma_px=math.sqrt(np.mean(np.square(sigmas))) if sigmas else math.nan,
        seconds=statistics.median(times),
    )


def _mean(values: Sequence[float], counts: Sequence[int]) -> float:
    return float(np.average(np.nan_to_num(values), weights=counts)) if any(counts) else math.nan
