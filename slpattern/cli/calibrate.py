"""The commands `calibrate camera` and `calibrate projector`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from slpattern.cli.options import Every, Images, Measured, SpecArgument, open_spec
from slpattern.cli.report import complain, exit_status, progress_bar, say, say_written, warn

if TYPE_CHECKING:
    from slpattern.calibration.results import Calibration
    from slpattern.decode.detection import Detection
    from slpattern.files.images.batch import Batch

app = typer.Typer()
_commands = typer.Typer(no_args_is_help=True)
app.add_typer(_commands, name="calibrate", help="Calibrate a camera, or a projector with it.")


class Model(StrEnum):
    pinhole = "pinhole"
    rational = "rational"
    fisheye = "fisheye"


Output = Annotated[Path, typer.Option("--out", "-o", metavar="FILE", help="Save it as OpenCV YAML.")]
LensModel = Annotated[
    Model, typer.Option(case_sensitive=False, help="The camera's lens: 5 coefficients, 8, or a fisheye's 4.")
]
Pictures = Annotated[Path | None, typer.Option(metavar="DIR", help="Save coverage.png and residuals.png.")]


@_commands.command()
def camera(
    spec: SpecArgument,
    images: Images,
    out: Output = Path("camera.yaml"),
    model: LensModel = Model.pinhole,
    ros: Annotated[Path | None, typer.Option(metavar="FILE", help="Also save a ROS camera_info.")] = None,
    colmap: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also save COLMAP's cameras.txt.")
    ] = None,
    mrcal: Annotated[Path | None, typer.Option(metavar="FILE", help="Also save mrcal's corners.vnl.")] = None,
    pictures: Pictures = None,
    measured: Measured = None,
    every: Every = 1,
) -> None:
    """Calibrate a camera from photographs or a video of a printed board.

    Take about ten views, with the board tilted a different way in each. They may show only a part of it.
    """
    from slpattern.calibration.camera import calibrate_camera
    from slpattern.files.images.batch import Batch
    from slpattern.geometry.corners import require_printed

    board, batch = open_spec(spec, measured), Batch(images, every=every)
    require_printed(board)
    files = {"opencv": out, "ros": ros, "colmap": colmap, "mrcal": mrcal}
    _prepare(files, pictures, batch)
    with progress_bar("Decoding") as progress:
        outcomes = list(batch.decode(board.pattern, progress=progress))
    errors = [outcome.error for outcome in outcomes if outcome.error]
    views = {outcome.name: outcome.value[0] for outcome in outcomes if outcome.value}
    _tell(errors, views)
    if not any(views.values()):
        reasons = [f"{name}: {found.reason}" for name, found in views.items()]
        raise _nothing("The board was found in no image.", reasons[:1], errors)
    with progress_bar("Calibrating") as progress:
        result = calibrate_camera(
            views.values(), board, model=model.value, names=list(views), progress=progress
        )
    raise _finish(result, files, pictures, errors)


@_commands.command()
def projector(
    board: Annotated[
        str, typer.Argument(metavar="BOARD", help="The printed board's spec file, or its label.")
    ],
    projected: Annotated[str, typer.Argument(metavar="PROJECTED", help="The projected pattern's spec file.")],
    images: Annotated[list[str], typer.Argument(metavar="IMAGE", help="Images, folders or globs.")],
    out: Output = Path("rig.yaml"),
    camera: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Keep this calibration of the camera as it is.")
    ] = None,
    model: LensModel = Model.pinhole,
    pictures: Pictures = None,
    measured: Measured = None,
) -> None:
    """Calibrate a projector and a camera, from two frames of each pose of a printed board.

    Take one frame with the projector off, and one with the pattern on the board. Keep the board still.

    Take about ten poses. The frames may come in any order.
    """
    from slpattern.calibration.projector.pairing import check_patterns, pair_frames
    from slpattern.calibration.projector.rig import calibrate_projector
    from slpattern.files.calibrations.native import load_camera
    from slpattern.files.images.batch import Batch
    from slpattern.files.images.sequences import ImageFiles, readable_images

    printed, beam, batch = open_spec(board, measured), open_spec(projected), Batch(images)
    check_patterns(printed, beam)
    known = load_camera(camera) if camera else None
    _prepare({"opencv": out}, pictures, batch)
    files, errors = readable_images(images)
    with progress_bar("Decoding") as progress:
        pairs = pair_frames(ImageFiles(files), printed, beam, progress=progress)
    names = [f"{files[pair.off]} + {files[pair.on]}" for pair in pairs]
    _tell(errors, {name: pair.projected for name, pair in zip(names, pairs, strict=True)})
    paired = {index for pair in pairs for index in (pair.off, pair.on)}
    for path in (path for index, path in enumerate(files) if index not in paired):
        warn(f"{path} has no partner: no other frame shows the print in the same place")
    if not pairs:
        hint = "The print must be readable with the projector off, and must not move until it is on."
        raise _nothing("No two frames make a pose.", [hint], errors)
    with progress_bar("Calibrating") as progress:
        poses = [(pair.printed, pair.projected) for pair in pairs]
        result = calibrate_projector(
            poses, printed, beam, camera=known, model=model.value, names=names, progress=progress
        )
    raise _finish(result, {"opencv": out}, pictures, errors)


def _prepare(files: Mapping[str, Path | None], pictures: Path | None, batch: Batch) -> None:
    """Find what would stop the saving before the long work, not after it."""
    from slpattern.files.outputs import check_data_output, check_outputs, make_folder

    if pictures:
        make_folder(pictures)
    check_outputs([*files.values(), *_picture_paths(pictures)], batch.files)
    for path in filter(None, files.values()):
        check_data_output(path)


def _picture_paths(folder: Path | None) -> list[Path]:
    return [folder / "coverage.png", folder / "residuals.png"] if folder else []


def _tell(errors: Sequence[str], views: Mapping[str, Detection]) -> None:
    """Each error, and the first view's warnings with the number of views that have any."""
    for error in errors:
        complain(error)
    warned = [(name, found.warnings) for name, found in views.items() if found and found.warnings]
    for name, warnings in warned[:1]:
        more = f" ({len(warned) - 1} more views have warnings)" * (len(warned) > 1)
        warn(f"{name}: {' '.join(warnings)}{more}")


def _nothing(text: str, hints: Sequence[str], errors: Sequence[str]) -> typer.Exit:
    say(" ".join([text, *hints]))
    return typer.Exit(exit_status(bad_input=bool(errors), succeeded=False))


def _finish(
    result: Calibration, files: Mapping[str, Path | None], pictures: Path | None, errors: Sequence[str]
) -> typer.Exit:
    from slpattern.files.calibrations.native import save_calibration
    from slpattern.files.images.stills import write_image

    say(str(result))
    wanted = {name: path for name, path in files.items() if path}
    for name, path in wanted.items():
        save_calibration(path, result, format=name)
    for path, draw in zip(
        _picture_paths(pictures), (result.draw_coverage, result.draw_residuals), strict=False
    ):
        write_image(path, draw())
    say_written(*wanted.values(), *_picture_paths(pictures))
    return typer.Exit(exit_status(bad_input=bool(errors), succeeded=result.verdict.grade != "poor"))
