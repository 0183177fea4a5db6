"""The command `calibrate cameras`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from slpattern.cli import calibration_steps as steps
from slpattern.cli.board_options import BoardArgument, BoardChoice, CellMm, ImageSize
from slpattern.cli.options import Every, Measured, parsed
from slpattern.cli.report import progress_bar
from slpattern.errors import InputError
from slpattern.pattern.notation import parse_size


def cameras(
    spec: BoardArgument,
    sources: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="SOURCE", help="For each camera a folder, a video or a list of corners; or NAME=SOURCE."
        ),
    ] = None,
    cell_mm: CellMm = None,
    out: steps.Output = Path("cameras.yaml"),
    model: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[NAME=]MODEL", help=f"{', '.join(steps.Model)}: of all, or of one. {steps.USUAL_MODEL}"
        ),
    ] = None,
    camera: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=FILE", help="Keep this calibration of a camera as it is."),
    ] = None,
    split: steps.SplitOption = None,
    report: steps.Report = None,
    json: steps.Json = None,
    ros: Annotated[
        Path | None, steps.also("DIR", "a ROS camera_info for each; a pair's are rectified")
    ] = None,
    colmap: Annotated[Path | None, steps.also("DIR", "a COLMAP model")] = None,
    kalibr: steps.Kalibr = None,
    anipose: steps.Anipose = None,
    shape: steps.Shape = None,
    pictures: steps.Pictures = None,
    measured: Measured = None,
    every: Every = 1,
    corners: steps.Corners = None,
    image_size: ImageSize = None,
) -> None:
    """Calibrate a stereo pair, or up to sixteen cameras, from moments at which some of them see a board.

    Videos are matched by their times and by the board's motion, and photographs by what differs in their
    names.
    """
    from slpattern.calibration.group.cameras import calibrate_cameras, check_lenses
    from slpattern.files.calibrations.bundle import Outputs
    from slpattern.files.calibrations.loading import load_camera
    from slpattern.files.images.moments import camera_names, name_sources

    choice = BoardChoice.of(spec, sources, cell_mm, measured)
    size = parsed("--image-size", parse_size, image_size)
    views = steps.views_by_camera(name_sources(choice.inputs), corners, every, size)
    names = camera_names(list(views), split)
    chosen = _by_camera([steps.usual_model(choice), *(model or [])], names)
    models = {name: each.lower() for name, each in chosen.items()}
    if any("=" not in each for each in camera or []):
        raise InputError(f"--camera needs NAME=FILE, and the cameras are {', '.join(names)}")
    files = _by_camera(camera or [], names)
    known = {name: load_camera(file, name) for name, file in files.items()}
    check_lenses(names, models, known)
    formats = {"opencv": out, "ros": ros, "colmap": colmap, "kalibr": kalibr, "anipose": anipose}
    outputs = Outputs(formats, shape, pictures, report, json, cameras=names)
    outputs.prepare([choice.spec_name, *files.values(), *(f for each in views.values() for f in each.files)])
    board = steps.printed_board(choice, list(views.values()), split)
    outputs.require_board(board)
    seen = steps.read_moments(views, board, split)
    with progress_bar("Calibrating") as progress:
        result = calibrate_cameras(
            seen.detections,
            board,
            model=models,
            cameras=known,
            names=seen.names,
            every=every,
            progress=progress,
            times_s=seen.times_s,
        )
    is_identified = not (choice.given or any(each.lists for each in views.values()))
    raise steps.finish(result, outputs, board if is_identified else None, seen.errors)


def _by_camera(texts: Sequence[str], names: Sequence[str]) -> dict[str, str]:
    """The values of NAME=VALUE. One without a name is for all the cameras that have none of their own."""
    usual = {name: text for text in texts if "=" not in text for name in names}
    return usual | dict(text.split("=", 1) for text in texts if "=" in text)
