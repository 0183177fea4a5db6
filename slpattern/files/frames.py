"""Saving the eight frames of a projector's spec."""

from __future__ import annotations

import os
from pathlib import Path

from slpattern.files.export import export
from slpattern.files.images.stills import write_image
from slpattern.files.outputs import check_outputs, make_folder
from slpattern.pattern.spec import Spec

_SPEC_NAME = "frames.json"


def export_frames(spec: Spec, folder: str | os.PathLike[str], *, overwrite: bool = False) -> tuple[Path, ...]:
    """Save `spec.frames()` as frame-1.png to frame-8.png, and the spec beside them. Returns the paths.

    If the folder holds the frames of a different spec, nothing is written unless `overwrite` is set.
    """
    frames = spec.frames()
    paths = [Path(folder, f"frame-{number}.png") for number in range(1, len(frames) + 1)]
    make_folder(Path(folder))
    check_outputs(paths)
    written = export(spec, Path(folder, _SPEC_NAME), overwrite=overwrite)
    for path, frame in zip(paths, frames, strict=True):
        write_image(path, frame)
    return (*paths, *written)
