"""The command `calibrate cameras`."""

from __future__ import annotations

from collections.abc import Sequence
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from slpattern.cli.calibration_steps import (
    Anipose,
    Kalibr,
    Output,
    Pictures,
    Shape,
    also,
    finish,
    require_board,
    tell,
)
from slpattern.cli.options import Every, Measured, SpecArgument, open_spec
from slpattern.cli.report import progress_bar
from slpattern.errors import InputError


class Split(StrEnum):
    left_right = "left-right"
    top_bottom = "top-bottom"


def cameras(
    spec: SpecArgument,
    sources: Annotated[
        list[str],
        typer.Argument(metavar="SOURCE", help="A folder or a video for each camera, or NAME=SOURCE."),
    ],
    out: Output = Path("cameras.yaml"),
    model: Annotated[
        list[str] | None,
        typer.Option(metavar="[NAME=]MODEL", help="pinhole, rational or fisheye: of all, or of one."),
    ] = None,
    camera: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=FILE", help="Keep this calibration of a camera as it is."),
    ] = None,
    split: Annotated[
        Split | None, typer.Option(case_sensitive=False, help="Each frame holds two cameras.")
    ] = None,
    ros: Annotated[Path | None, also("DIR", "a ROS camera_info for each; a pair's are rectified")] = None,
    colmap: Annotated[Path | None, also("DIR", "a COLMAP model")] = None,
    kalibr: Kalibr = None,
    anipose: Anipose = None,
    shape: Shape = None,
    pictures: Pictures = None,
    measured: Measured = None,
    every: Every = 1,
) -> None:
    """Calibrate a stereo pair, or up to sixteen cameras, from moments at which some of them see a board.

    Videos are matched by their frames' numbers, and photographs by what differs in their names.
    """
    from slpattern.calibration.group.cameras import calibrate_cameras, check_lenses
    from slpattern.decode.corners import require_printed
    from slpattern.files.calibrations.bundle import Outputs
    from slpattern.files.calibrations.dispatch import load_camera
    from slpattern.files.images.batch import Batch
    from slpattern.files.images.moments import camera_names, decode_moments, name_sources

    board, named = open_spec(spec, measured), name_sources(sources)
    require_printed(board)
    names = camera_names(list(named), split)
    models = {name: each.lower() for name, each in _by_camera(model or [], names).items()}
    if any("=" not in each for each in camera or []):
        raise InputError(f"--camera needs NAME=FILE, and the cameras are {', '.join(names)}")
    files = _by_camera(camera or [], names)
    known = {name: load_camera(file, name) for name, file in files.items()}
    check_lenses(names, models, known)
    formats = {"opencv": out, "ros": ros, "colmap": colmap, "kalibr": kalibr, "anipose": anipose}
    outputs = Outputs(formats, shape, pictures, several=True)
    outputs.prepare(board, [spec, *Batch(named.values()).files, *files.values()])
    with progress_bar("Decoding") as progress:
        seen = decode_moments(named, board.pattern, split=split, every=every, progress=progress)
    views = {
        f"{name}, {n}": found
        for name, each in seen.detections.items()
        for n, found in zip(seen.names, each, strict=True)
    }
    tell(seen.errors, views, seen.warnings)
    require_board(views, seen.errors)
    with progress_bar("Calibrating") as progress:
        result = calibrate_cameras(
            seen.detections,
            board,
            model=models,
            cameras=known,
            names=seen.names,
            every=every,
            progress=progress,
        )
    raise finish(result, outputs, seen.errors)


def _by_camera(texts: Sequence[str], names: Sequence[str]) -> dict[str, str]:
    """The values of NAME=VALUE. One without a name is for all the cameras that have none of their own."""
    usual = [text for text in texts if "=" not in text]
    return {name: value for value in usual for name in names} | dict(
        t.split("=", 1) for t in texts if "=" in t
    )
