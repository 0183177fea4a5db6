"""The commands `calibrate camera`, `calibrate cameras` and `calibrate projector`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from slpattern.cli.options import Every, Images, Measured, SpecArgument, open_spec
from slpattern.cli.report import complain, exit_status, progress_bar, say, say_written, warn
from slpattern.errors import InputError

if TYPE_CHECKING:
    from slpattern.calibration.group.result import GroupCalibration
    from slpattern.calibration.results import Calibration
    from slpattern.decode.detection import Detection
    from slpattern.files.calibrations.bundle import Outputs

app = typer.Typer()
_commands = typer.Typer(no_args_is_help=True)
app.add_typer(_commands, name="calibrate", help="Calibrate a camera, several, or a projector with one.")


class Model(StrEnum):
    pinhole = "pinhole"
    rational = "rational"
    fisheye = "fisheye"


class Split(StrEnum):
    left_right = "left-right"
    top_bottom = "top-bottom"


def _also(metavar: str, what: str) -> Any:
    return typer.Option(metavar=metavar, help=f"Also save {what}.")


Output = Annotated[Path, typer.Option("--out", "-o", metavar="FILE", help="Save it as OpenCV YAML.")]
LensModel = Annotated[
    Model, typer.Option(case_sensitive=False, help="The camera's lens: 5 coefficients, 8, or a fisheye's 4.")
]
Pictures = Annotated[Path | None, _also("DIR", "pictures of the coverage, residuals, uncertainty and board")]
Shape = Annotated[Path | None, _also("FILE", "the spec with the board's measured shape, as .json")]
Kalibr = Annotated[Path | None, _also("FILE", "Kalibr's camchain")]
Anipose = Annotated[Path | None, _also("FILE", "Anipose's calibration.toml")]


@_commands.command()
def camera(
    spec: SpecArgument,
    images: Images,
    out: Output = Path("camera.yaml"),
    model: LensModel = Model.pinhole,
    ros: Annotated[Path | None, _also("FILE", "a ROS camera_info")] = None,
    name: Annotated[
        str, typer.Option("--name", metavar="NAME", help="The camera's, for ROS and others.")
    ] = "camera",
    colmap: Annotated[Path | None, _also("FILE", "COLMAP's cameras.txt")] = None,
    mrcal: Annotated[Path | None, _also("FILE", "mrcal's corners.vnl")] = None,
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
    outputs.prepare(board, batch.files)
    with progress_bar("Decoding") as progress:
        outcomes = list(batch.decode(board.pattern, progress=progress))
    errors = [outcome.error for outcome in outcomes if outcome.error]
    views = {outcome.name: outcome.value[0] for outcome in outcomes if outcome.value}
    _tell(errors, views)
    _require_board(views, errors)
    with progress_bar("Calibrating") as progress:
        result = calibrate_camera(
            views.values(), board, model=model.value, names=list(views), progress=progress
        )
    raise _finish(result, outputs, errors)


@_commands.command()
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
    ros: Annotated[Path | None, _also("DIR", "a ROS camera_info for each; a pair's are rectified")] = None,
    colmap: Annotated[Path | None, _also("DIR", "a COLMAP model")] = None,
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
    outputs.prepare(board, [*Batch(named.values()).files, *files.values()])
    with progress_bar("Decoding") as progress:
        seen = decode_moments(named, board.pattern, split=split, every=every, progress=progress)
    views = {
        f"{name}, {n}": found
        for name, each in seen.detections.items()
        for n, found in zip(seen.names, each, strict=True)
    }
    _tell(seen.errors, views, seen.warnings)
    _require_board(views, seen.errors)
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
    raise _finish(result, outputs, seen.errors)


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
    outputs.prepare(printed, Batch(images).files)
    with progress_bar("Decoding") as progress:
        found = find_poses(images, printed, beam, progress=progress)
    poses, errors = {f"{pose.off} + {pose.on}": pose for pose in found.poses}, list(found.errors.values())
    alone = [
        f"{name} has no partner: no other frame shows the print in the same place" for name in found.alone
    ]
    _tell(errors, {name: pose.projected for name, pose in poses.items()}, alone)
    if not poses:
        hint = "The print must be readable with the projector off, and must not move until it is on."
        raise _nothing("No two frames make a pose.", [hint], errors)
    with progress_bar("Calibrating") as progress:
        pairs = [(pose.printed, pose.projected) for pose in poses.values()]
        result = calibrate_projector(
            pairs, printed, beam, camera=known, model=model.value, names=list(poses), progress=progress
        )
    raise _finish(result, outputs, errors)


def _by_camera(texts: Sequence[str], names: Sequence[str]) -> dict[str, str]:
    """The values of NAME=VALUE. One without a name is for all the cameras that have none of their own."""
    usual = [text for text in texts if "=" not in text]
    return {name: value for value in usual for name in names} | dict(
        t.split("=", 1) for t in texts if "=" in t
    )


def _tell(errors: Sequence[str], views: Mapping[str, Detection], warnings: Sequence[str] = ()) -> None:
    """Each error and warning, and the first view's warnings with the number of views that have any."""
    for error in errors:
        complain(error)
    warned = [
        f"{name}: {' '.join(found.warnings)}" for name, found in views.items() if found and found.warnings
    ]
    more = f" ({len(warned) - 1} more views have warnings)" * (len(warned) > 1)
    for warning in (*(first + more for first in warned[:1]), *warnings):
        warn(warning)


def _require_board(views: Mapping[str, Detection], errors: Sequence[str]) -> None:
    if not any(views.values()):
        reasons = [f"{name}: {found.reason}" for name, found in views.items()]
        raise _nothing("The board was found in no image.", reasons[:1], errors)


def _nothing(text: str, hints: Sequence[str], errors: Sequence[str]) -> typer.Exit:
    say(" ".join([text, *hints]))
    return typer.Exit(exit_status(bad_input=bool(errors), succeeded=False))


def _finish(result: Calibration | GroupCalibration, outputs: Outputs, errors: Sequence[str]) -> typer.Exit:
    say(str(result))
    saved = outputs.save(result)
    say_written(*saved.paths)
    _tell(saved.errors, {}, saved.warnings)
    return typer.Exit(
        exit_status(bad_input=bool(errors or saved.errors), succeeded=result.verdict.grade != "poor")
    )
