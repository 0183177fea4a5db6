"""Scanning a batch of photographs, or a video, that shows the eight frames of a spec."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np

from slpattern.decode.decoder import Decoder
from slpattern.errors import InputError
from slpattern.files.images.batch import Batch
from slpattern.geometry.rig import Rig
from slpattern.pattern.spec import Spec
from slpattern.progress import Progress, rising
from slpattern.scanning.fringes.sequence import shows_fringes
from slpattern.scanning.scanner import Scanner
from slpattern.scanning.surface import Surface

_SAMPLES, _SAMPLED_PIXELS = (
    24,
    100_000_000,
)  # the latter bounds the memory, and still holds eight large images


def is_sequence(batch: Batch, rig: Rig, spec: Spec) -> bool:
    """Whether some of its images show the spec's fringes."""
    if batch.total < 3:
        return False
    count = min(_SAMPLES, max(_SAMPLED_PIXELS // (rig.camera.size[0] * rig.camera.size[1]), 8))
    try:
        samples = list(islice(batch.samples(), count))
    except InputError:  # the scan names each file that it cannot read
        return False
    return shows_fringes(samples, spec, rig.camera, Decoder(spec))


def scan_sequence(
    batch: Batch, scanner: Scanner, progress: Progress | None = None
) -> tuple[Surface, list[str]]:
    """The surface, and the errors of images that cannot be read. Only the eight that are used are kept."""
    errors: dict[str, None] = {}
    report = rising(progress)

    def photographs() -> Iterator[tuple[str, np.ndarray]]:
        read = 0
        for outcome in batch.map(np.asarray, progress=report):
            if outcome.value is None:
                errors[outcome.error] = None
            else:
                read += 1
                yield outcome.name, outcome.value
        if not read:
            raise InputError(next(iter(errors)))

    return scanner._scan_named(photographs), list(errors)
