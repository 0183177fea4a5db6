"""The commands `calibrate camera` and `calibrate projector`, and their group."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from slpattern.cli.calibrate_cameras import cameras
from slpattern.cli.calibration_steps import (
    Kalibr,
    LensModel,
    Model,
    Output,
    Pictures,
    Shape,
    also,
    finish,
    nothing,
    require_board,
    tell,
)
from slpattern.cli.options import Every, Images, Measured, SpecArgument, open_spec
from slpattern.cli.report import progress_bar

app = typer.Typer()
_commands = typer.Typer(no_args_is_help=True)
app.add_typer(_commands, name="calibrate", help="Calibrate a camera, several, or a projector with one.")


@_commands.command()
def camera(
    spec: SpecArgument,
    images: Images,
    out: Output = Path("camera.yaml"),
    model: LensModel = Model.pinhole,
    ros: Annotated[Path | None, also("FILE", "a ROS camera_info")] = None,
    name: Annotated[
        str, typer.Option("--name", metavar="NAME", help="The camera's, for ROS and others.")
    ] = "camera",
    colmap: Annotated[Path | None, also("FILE", "COLMAP's cameras.txt")] = None,
    mrcal: Annotated[Path | None, also("FILE", "mrcal's corners.vnl")] = None,
    kalibr: Kalibr = None,
    shape: Shape = None,
    pictures: Pictures = None,
    measured: Measured = None,
    every: Every = 1,
) -> None:
    """Calibrate a camera from photographs or a video of a board.

    Take about ten views, with the board tilted a different way in each. They may show only a part of it.
    """
    from slpattern.calibration.camera import calibrate_camera
    from slpattern.decode.corners import require_printed
    from slpattern.files.calibrations.bundle import Outputs
    from slpattern.files.images.batch import Batch

    board, batch = open_spec(spec, measured), Batch(images, every=every)
    require_printed(board)
    formats = {"opencv": out, "ros": ros, "colmap": colmap, "mrcal": mrcal, "kalibr": kalibr}
    outputs = Outputs(formats, shape, pictures, name)
    outputs.prepare(board, [spec, *batch.files])
    with progress_bar("Decoding") as progress:
        outcomes = list(batch.decode(board.pattern, progress=progress))
    errors = [outcome.error for outcome in outcomes if outcome.error]
    views = {outcome.name: outcome.value[0] for outcome in outcomes if outcome.value}
    tell(errors, views)
    require_board(views, errors)
    with progress_bar("Calibrating") as progress:
        result = calibrate_camera(
            views.values(), board, model=model.value, names=list(views), progress=progress
        )
    raise finish(result, outputs, errors)


_commands.command()(cameras)


@_commands.command()
def projector(
    board: Annotated[
        str, typer.Argument(metavar="BOARD", help="The printed board's spec file, or its label.")
    ],
    projected: Annotated[str, typer.Argument(metavar="PROJECTED", help="The projected pattern's spec file.")],
    images: Images,
    out: Output = Path("rig.yaml"),
    camera: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Keep this calibration of the camera as it is.")
    ] = None,
    model: LensModel = Model.pinhole,
    shape: Shape = None,
    pictures: Pictures = None,
    measured: Measured = None,
) -> None:
    """Calibrate a projector and a camera, from two frames of each pose of a printed board.

    Take one frame with the projector off, and one with the pattern on the board. Keep the board still.

    Take about ten poses. The frames may come in any order, or be a video in which each rests for a moment.
    """
    from slpattern.calibration.projector.pairing import check_patterns
    from slpattern.calibration.projector.rig import calibrate_projector
    from slpattern.files.calibrations.bundle import Outputs
    from slpattern.files.calibrations.dispatch import load_camera
    from slpattern.files.images.batch import Batch
    from slpattern.files.images.poses import find_poses

    printed, beam = open_spec(board, measured), open_spec(projected)
    check_patterns(printed, beam)
    known, outputs = load_camera(camera) if camera else None, Outputs({"opencv": out}, shape, pictures)
    outputs.prepare(printed, [board, projected, *Batch(images).files, *filter(None, [camera])])
    with progress_bar("Decoding") as progress:
        found = find_poses(images, printed, beam, progress=progress)
    poses, errors = {f"{pose.off} + {pose.on}": pose for pose in found.poses}, list(found.errors.values())
    alone = [
        f"{name} has no partner: no other frame shows the print in the same place" for name in found.alone
    ]
    tell(errors, {name: pose.projected for name, pose in poses.items()}, alone)
    if not poses:
        hint = "The print must be readable with the projector off, and must not move until it is on."
        raise nothing("No two frames make a pose.", [hint], errors)
    with progress_bar("Calibrating") as progress:
        pairs = [(pose.printed, pose.projected) for pose in poses.values()]
        result = calibrate_projector(
            pairs, printed, beam, camera=known, model=model.value, names=list(poses), progress=progress
        )
    raise finish(result, outputs, errors)
