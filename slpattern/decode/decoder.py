"""The decoder: from an image to corners with IDs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from slpattern.compute.kernels import start_compiling
from slpattern.compute.threads import usable_cores
from slpattern.decode.detect.image import as_grey, as_rgb
from slpattern.decode.detection import Detection
from slpattern.decode.fit.templates import build_templates
from slpattern.decode.identify.codebook import build_codebook
from slpattern.decode.pipeline import Group, Run, run_stages
from slpattern.decode.report.advice import failure_reason, failure_warnings
from slpattern.decode.report.pictures import Stages, stage_pictures
from slpattern.errors import InputError
from slpattern.pattern.chessboards import Chessboard
from slpattern.pattern.pattern import Pattern
from slpattern.pattern.spec import Spec

Sought = Spec | Pattern | Chessboard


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

    Each is given as a spec of any kind, or as its `pattern`.
    It can be reused, shared among threads and pickled. `threads` limits how many cores one image takes, and
    changes no result. An image is a (height, width) or (height, width, 3 or 4) array of integers or floats.
    """

    def __init__(self, pattern: Sought | Sequence[Sought], *, threads: int | None = None) -> None:
        given = tuple(pattern) if isinstance(pattern, Sequence) else (pattern,)
        if not given or not all(isinstance(each, Sought) for each in given):
            raise InputError(f"a decoder needs a Pattern or a Spec, or a list of them, not {pattern!r:.80}")
        if threads is not None and not (isinstance(threads, Integral) and threads >= 1):
            raise InputError(f"threads must be a whole number from 1, not {threads!r}")
        self._patterns = tuple(
            dict.fromkeys(each.pattern if isinstance(each, Spec) else each for each in given)
        )
        self._threads = threads
        self._boards = [each for each in self._patterns if isinstance(each, Chessboard)]
        start_compiling()
        own = [each for each in self._patterns if isinstance(each, Pattern)]
        marks = dict.fromkeys(each.mark for each in own)
        alike = [tuple(each for each in own if each.mark == mark) for mark in marks]
        self._groups = [Group(each, build_codebook(each), build_templates(each[0].mark)) for each in alike]

    def decode(self, image: ArrayLike) -> Detection:
        """The copy with the most corners; if there is none, an empty detection with its `reason`."""
        return self.decode_or_reason(image)[0]

    def decode_all(self, image: ArrayLike) -> list[Detection]:
        """A detection for each copy of each pattern, the largest first. A reflection is a copy."""
        return self._run(as_grey(image)).detections

    def explain(self, image: ArrayLike) -> Explanation:
        """Decode, and keep a picture and the time of each stage."""
        run = self._run(grey := as_grey(image))
        stages = Stages(run.pyramid, run.saddles, run.seeds, run.regions, run.lattices)
        pictures = stage_pictures(as_rgb(image), stages, own=bool(self._groups))
        return Explanation(
            run.detections, "" if run.detections else self._reason(grey, run), pictures, run.seconds
        )

    def decode_or_reason(self, image: ArrayLike) -> list[Detection]:
        """As `decode_all`, but in place of none it gives one empty detection, with its `reason`."""
        run = self._run(grey := as_grey(image))
        if run.detections:
            return run.detections
        height, width = grey.shape
        warnings = failure_warnings(grey, run.failures[0]) if run.failures else ()
        return [
            Detection(self._patterns[0], (width, height), reason=self._reason(grey, run), warnings=warnings)
        ]

    def _reason(self, grey: np.ndarray, run: Run) -> str:
        """Why the first of the patterns was not found."""
        if isinstance(self._patterns[0], Chessboard):
            from slpattern.decode.report import boards

            return boards.failure_reason(
                grey, run.pyramid, self._patterns[0], self._threads or usable_cores()
            )
        return failure_reason(grey, run.pyramid, run.failures, located=bool(run.regions))

    def _run(self, grey: np.ndarray) -> Run:
        return run_stages(grey, self._groups, self._boards, self._threads or usable_cores())

    def __getstate__(self) -> dict[str, Any]:
        return {"pattern": self._patterns, "threads": self._threads}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Decoder.__init__(self, **state)

    def __repr__(self) -> str:
        return f"<Decoder of {', '.join(map(repr, self._patterns))}>"
