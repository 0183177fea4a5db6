"""Decoding a batch while saving pictures of it: overlays, and the picture and time of every stage."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from slpattern.decode.decoder import Decoder
from slpattern.decode.detection import Detection
from slpattern.decode.report.overlay import draw_overlay
from slpattern.errors import InputError
from slpattern.files.atomic import write_bytes
from slpattern.files.destinations import Destination
from slpattern.files.formats import IMAGE_SUFFIXES
from slpattern.files.images.batch import Batch, Outcome
from slpattern.files.images.stills import encode_image
from slpattern.files.outputs import check_outputs, make_folder
from slpattern.geometry.findings import as_dicts
from slpattern.pattern.chessboards import Chessboard
from slpattern.pattern.pattern import Pattern
from slpattern.progress import Progress

_OVERLAY_SUFFIXES = (".png", *sorted(IMAGE_SUFFIXES))
_TIMES = "stages.json"


class Inspection:
    """`overlay` is a folder, or for one image a picture's name. `debug` gets a folder for each image."""

    def __init__(self, batch: Batch, *, overlay: Path | None, debug: Path | None) -> None:
        self._batch = batch
        self._overlay = Destination(overlay, _OVERLAY_SUFFIXES, "-overlay") if overlay else None
        self._debug = debug
        self._inputs = {os.path.realpath(path) for path in batch.files}
        if self._overlay and self._overlay.is_file and batch.total > 1:
            raise InputError(f"{overlay} can hold one overlay, and there are {batch.total}; name a folder")

    @property
    def only_overlay(self) -> Path | None:
        """Its file, if one was named."""
        return self._overlay.path if self._overlay and self._overlay.is_file else None

    def run(
        self, patterns: Sequence[Pattern | Chessboard], *, progress: Progress | None = None
    ) -> Iterator[Outcome[list[Detection]]]:
        """As `Batch.decode`. An image whose pictures cannot be saved has both its value and an error."""
        for folder in (self._overlay.path if self._overlay and not self.only_overlay else None, self._debug):
            if folder:
                make_folder(folder)
        work = partial(self._examine, self._batch.decoder(patterns), patterns[0])
        for outcome in self._batch.map(work, progress=progress):
            detections, overlay, stages = outcome.value or (None, None, {})
            decoded = Outcome(
                outcome.name, outcome.stem, detections, outcome.error, outcome.frame_number, outcome.time_s
            )
            try:
                self._save(outcome.stem, overlay, stages)
            except InputError as error:
                decoded = replace(decoded, error=str(error))
            yield decoded

    def _examine(
        self, decoder: Decoder, first: Pattern | Chessboard, image: np.ndarray
    ) -> tuple[list[Detection], bytes | None, dict[str, bytes]]:
        """The pictures are compressed here, on all cores, and written by the caller's thread."""
        stages = {}
        if self._debug:
            explanation = decoder.explain(image)
            size = image.shape[1], image.shape[0]
            nothing = Detection(first, size, reason=explanation.reason)
            detections = explanation.detections or [nothing]
            for number, (stage, picture) in enumerate(explanation.pictures.items(), start=1):
                name = f"{number}-{stage}.png"
                stages[name] = encode_image(name, picture)
            reason = explanation.reason
            times = {"seconds": explanation.seconds, "reason": reason, "findings": as_dicts([reason])}
            stages[_TIMES] = (json.dumps(times, indent=2) + "\n").encode()
        else:
            detections = decoder.decode_or_reason(image)
        if self._overlay is None:
            return detections, None, stages
        drawn = draw_overlay(image, [found for found in detections if found])
        return detections, encode_image(self.only_overlay or "overlay.png", drawn), stages

    def _save(self, stem: str, overlay: bytes | None, stages: dict[str, bytes]) -> None:
        files = (
            {self.only_overlay or self._overlay.path_for(stem): overlay} if self._overlay and overlay else {}
        )
        if self._debug and stages:
            make_folder(self._debug / stem)
            files |= {self._debug / stem / name: data for name, data in stages.items()}
        for path, data in files.items():
            if os.path.realpath(path) in self._inputs:
                raise InputError(f"will not write over {path}: it is one of the images")
            check_outputs([path])
            write_bytes(path, data)
