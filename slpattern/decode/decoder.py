"""The decoder: from an image to corners with IDs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from slpattern.compute.threads import usable_cores
from slpattern.decode.detect.image import as_grey, as_rgb
from slpattern.decode.detect.pyramid import build_pyramid
from slpattern.decode.detection import Detection
from slpattern.decode.fit.codebook import build_codebook
from slpattern.decode.fit.templates import build_templates
from slpattern.decode.pipeline import Run, Stopwatch, run_stages
from slpattern.decode.report.advice import corner_warnings, failure_reason, failure_warnings
from slpattern.decode.report.copies import collect_copies
from slpattern.decode.report.pictures import stage_pictures
from slpattern.errors import InputError
from slpattern.pattern.pattern import Pattern


@dataclass(frozen=True, eq=False)
class Explanation:
    """How the decoding of one image went, stage by stage."""

    detections: list[Detection]
    """As `Decoder.decode_all` gives them."""
    reason: str
    """Why there are none; empty if there are some."""
    pictures: dict[str, np.ndarray]
    """An RGB uint8 picture for each stage, in order, of at most 4096 pixels a side."""
    seconds: dict[str, float]


class Decoder:
    """Finds the corners of one pattern, or of several, in images.

    It can be reused, shared among threads and pickled. `threads` limits how many cores one image takes, and
    changes no result. An image is a (height, width) or (height, width, 3 or 4) array of integers or floats.
    """

    def __init__(self, pattern: Pattern | Sequence[Pattern], *, threads: int | None = None) -> None:
        patterns = tuple(pattern) if isinstance(pattern, Sequence) else (pattern,)
        if not patterns or not all(isinstance(each, Pattern) for each in patterns):
            raise InputError(f"a decoder needs a Pattern or a list of them, not {pattern!r:.80}")
        if threads is not None and not (isinstance(threads, Integral) and threads >= 1):
            raise InputError(f"threads must be a whole number from 1, not {threads!r}")
        self._patterns, self._threads = tuple(dict.fromkeys(patterns)), threads
        marks = dict.fromkeys(each.mark for each in patterns)
        alike = [tuple(each for each in self._patterns if each.mark == mark) for mark in marks]
        self._groups = [(group, build_codebook(group), build_templates(group[0].mark)) for group in alike]

    def decode(self, image: ArrayLike) -> Detection:
        """The copy with the most corners; if there is none, an empty detection with its `reason`."""
        return self._decode_or_reason(image)[0]

    def decode_all(self, image: ArrayLike) -> list[Detection]:
        """A detection for each copy of each pattern, the largest first. A reflection is a copy."""
        return self._run(as_grey(image), Stopwatch())[0]

    def explain(self, image: ArrayLike) -> Explanation:
        """Decode, and keep a picture and the time of each stage."""
        watch = Stopwatch()
        detections, runs = self._run(as_grey(image), watch)
        reason = "" if detections else failure_reason(runs)
        return Explanation(detections, reason, stage_pictures(as_rgb(image), runs), dict(watch.seconds))

    def _decode_or_reason(self, image: ArrayLike) -> list[Detection]:
        """As `decode_all`, but with one empty detection in place of none."""
        grey = as_grey(image)
        detections, runs = self._run(grey, Stopwatch())
        if detections:
            return detections
        (height, width), warnings = grey.shape, failure_warnings(grey, runs[0])
        return [Detection(self._patterns[0], (width, height), reason=failure_reason(runs), warnings=warnings)]

    def _run(self, grey: np.ndarray, watch: Stopwatch) -> tuple[list[Detection], list[Run]]:
        with watch.stage("pyramid"):
            pyramid = build_pyramid(grey)
        detections, runs = [], []
        for patterns, codebook, templates in self._groups:
            run = run_stages(pyramid, codebook, templates, self._threads or usable_cores(), watch)
            runs.append(run)
            with watch.stage("report"):
                for found, indices in collect_copies(run, patterns, (grey.shape[1], grey.shape[0])):
                    detections.append(replace(found, warnings=corner_warnings(grey, run.corners, indices)))
        return sorted(detections, key=len, reverse=True), runs

    def __getstate__(self) -> dict[str, Any]:
        return {"pattern": self._patterns, "threads": self._threads}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Decoder.__init__(self, **state)

    def __repr__(self) -> str:
        return f"<Decoder of {', '.join(map(repr, self._patterns))}>"
