"""The commands `calibrate camera` and `calibrate projector`, and their group."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from slpattern.cli import calibration_steps as steps
from slpattern.cli.board_options import BoardArgument, BoardChoice, CellMm, ImageSize, MoreImages, MoreViews
from slpattern.cli.calibrate_cameras import cameras
from slpattern.cli.calibration_steps import Json, Kalibr, LensModel, Output, Pictures, Report, Shape, also
from slpattern.cli.options import Every, Measured, open_spec, parsed
from slpattern.cli.report import progress_bar
from slpattern.pattern.notation import parse_size

app = typer.Typer()
_commands = typer.Typer(no_args_is_help=True)
app.add_typer(_commands, name="calibrate", help="Calibrate a camera, several, or a projector with one.")


@_commands.command()
def camera(
    spec: BoardArgument,
    images: MoreViews = None,
    cell_mm: CellMm = None,
    out: Output = Path("camera.yaml"),
    model: LensModel = None,
    report: Report = None,
    json: Json = None,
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
    image_size: ImageSize = None,
) -> None:
    """Calibrate a camera from photographs or a video of a chessboard, a ChArUco board or one of ours.

    Take about ten views, with the board tilted a different way in each. For example:

    slpattern calibrate camera --cell-mm 25 photos/
    """
    from slpattern.calibration.camera import calibrate_camera
    from slpattern.files.calibrations.bundle import Outputs
    from slpattern.files.images.views import Views

    choice = BoardChoice.of(spec, images, cell_mm, measured)
    views = Views(choice.inputs, every=every, image_size=parsed("--image-size", parse_size, image_size))
    formats = {"opencv": out, "ros": ros, "colmap": colmap, "mrcal": mrcal, "kalibr": kalibr}
    outputs = Outputs(formats, shape, pictures, report, json, name=name)
    outputs.prepare([choice.spec_name, *views.files])
    board = steps.printed_board(choice, [views])
    outputs.require_board(board)
    found, errors = steps.read_views(views, board)
    with progress_bar("Calibrating") as progress:
        lens = model.value if model else steps.usual_model(choice)
        result = calibrate_camera(found.values(), board, model=lens, names=list(found), progress=progress)
    raise steps.finish(result, outputs, None if choice.given or views.lists else board, errors)


_commands.command()(cameras)


@_commands.command()
def projector(
    board: Annotated[
        str,
        typer.Argument(
            metavar="BOARD", help="The printed board's spec or label. Leave it out with --cell-mm."
        ),
    ],
    projected: Annotated[str, typer.Argument(metavar="PROJECTED", help="The projected pattern's spec file.")],
    images: MoreImages = None,
    cell_mm: CellMm = None,
    out: Output = Path("rig.yaml"),
    camera: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Keep this calibration of the camera as it is.")
    ] = None,
    model: LensModel = None,
    report: Report = None,
    json: Json = None,
    shape: Shape = None,
    pictures: Pictures = None,
    measured: Measured = None,
) -> None:
    """Calibrate a projector and a camera, from two frames of each pose of a printed board.

    Take one frame with the projector off, and one with the pattern on the board. Keep the board still.

    Take about ten poses. The frames may come in any order, or be a video in which each rests for a moment.
    """
    from slpattern.calibration.projector.rig import calibrate_projector
    from slpattern.files.calibrations.bundle import Outputs
    from slpattern.files.calibrations.loading import load_camera
    from slpattern.files.images.batch import Batch

    arguments = [board, projected, *(images or [])]
    projected = arguments.pop(1 if cell_mm is None else 0)
    choice = BoardChoice.of(arguments[0], arguments[1:], cell_mm, measured)
    beam = open_spec(projected)
    known = load_camera(camera) if camera else None
    outputs = Outputs({"opencv": out}, shape, pictures, report, json)
    outputs.prepare([choice.spec_name, projected, camera, *Batch(choice.inputs).files])
    printed = steps.board_beside_beam(choice, choice.inputs, beam)
    outputs.require_board(printed)
    poses, errors = steps.read_poses(choice.inputs, printed, beam)
    with progress_bar("Calibrating") as progress:
        pairs = [(pose.printed, pose.projected) for pose in poses.values()]
        lens = model.value if model else steps.usual_model(choice)
        result = calibrate_projector(
            pairs, printed, beam, camera=known, model=lens, names=list(poses), progress=progress
        )
    raise steps.finish(result, outputs, None if choice.given else printed, errors)
