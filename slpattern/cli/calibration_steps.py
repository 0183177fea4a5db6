"""The options and the steps that the commands share which calibrate, or check a calibration."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from slpattern.cli.report import complain, exit_status, progress_bar, say, say_written, warn
from slpattern.errors import InputError

if TYPE_CHECKING:
    from slpattern.calibration.group.result import GroupCalibration
    from slpattern.calibration.results import Calibration
    from slpattern.cli.board_options import BoardChoice
    from slpattern.decode.detection import Detection
    from slpattern.files.calibrations.bundle import Outputs
    from slpattern.files.images.moments import Moments
    from slpattern.files.images.poses import Pose
    from slpattern.files.images.views import Views
    from slpattern.pattern.spec import Spec


class Model(StrEnum):
    pinhole = "pinhole"
    rational = "rational"
    fisheye = "fisheye"
    auto = "auto"


class Split(StrEnum):
    left_right = "left-right"
    top_bottom = "top-bottom"


def also(metavar: str, what: str) -> Any:
    return typer.Option(metavar=metavar, help=f"Also save {what}.")


# The options that follow a finding's advice, by its code.
_HINTS = {
    "wrong_lens_model": "The lens model is chosen with --model; auto takes the one that fits.",
    "board_stretched": "A measured pitch is given as --measured-cell-mm ACROSSxDOWN.",
}

USUAL_MODEL = "By default auto, but pinhole with the spec of one of our own boards."

Output = Annotated[Path, typer.Option("--out", "-o", metavar="FILE", help="Save it as OpenCV YAML.")]
LensModel = Annotated[
    Model | None,
    typer.Option(
        case_sensitive=False,
        help=f"The lens: 5 coefficients, 8, a fisheye's 4, or what fits best. {USUAL_MODEL}",
    ),
]
SplitOption = Annotated[
    Split | None, typer.Option(case_sensitive=False, help="Each frame holds two cameras.")
]
Corners = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="One list of all cameras' corners. A SOURCE is then a glob of names."),
]
Pictures = Annotated[Path | None, also("DIR", "pictures of the coverage, residuals, uncertainty and board")]
Report = Annotated[Path | None, also("FILE", "a report for a colleague, as .pdf")]
Json = Annotated[
    Path | None, also("FILE", "the verdict, the codes of its findings and all numbers, as .json")
]
Shape = Annotated[Path | None, also("FILE", "the spec with the board's measured shape, as .json")]
Kalibr = Annotated[Path | None, also("FILE", "Kalibr's camchain")]
Anipose = Annotated[Path | None, also("FILE", "Anipose's calibration.toml")]


def usual_model(choice: BoardChoice) -> str:
    """Automatic, but for the command lines that have always meant a pinhole."""
    from slpattern.pattern.pattern import Pattern

    return (
        Model.pinhole.value
        if choice.given and isinstance(choice.given.pattern, Pattern)
        else Model.auto.value
    )


def sources_by_camera(sources: Sequence[str], cameras: Sequence[str]) -> dict[str, str]:
    """NAME=SOURCE says whose a source is, and so does a folder or file that has a camera's name.

    Otherwise there must be one for each camera, in their order.
    """
    from slpattern.files.images.moments import name_sources

    named = name_sources(sources)
    if named.keys() <= set(cameras):
        return named
    listed = f"{', '.join(cameras):.200}"
    for source, name in zip(sources, named, strict=True):
        if source.startswith(f"{name}=") and name not in cameras and not os.path.lexists(source):
            raise InputError(f"there is no camera {name}; the cameras are {listed}")
    unnamed = [camera for camera in cameras if camera not in named]
    if len(named) != len(cameras):
        raise InputError(f"give a source for each of the cameras {listed}, or name each as NAME=SOURCE")
    return {name if name in cameras else unnamed.pop(0): source for name, source in named.items()}


def views_by_camera(
    sources: Mapping[str, str], corners: Path | None, every: int, image_size: tuple[int, int] | None
) -> dict[str, Views]:
    """With one list of `corners` for all, each source is a glob of the names in it."""
    from slpattern.files.images.views import Views

    if corners:
        return {name: Views([corners], image_size=image_size, glob=glob) for name, glob in sources.items()}
    return {name: Views([source], every=every, image_size=image_size) for name, source in sources.items()}


def printed_board(choice: BoardChoice, views: Sequence[Views], split: Split | None = None) -> Spec:
    """The board of a command line, which is identified in these views if need be."""
    from itertools import chain, zip_longest

    from slpattern.decode.corners import require_printed
    from slpattern.files.images.moments import halves

    lists = [each for own in views for each in own.lists]
    if split and lists:
        raise InputError("--split is for images; give each camera its own list of corners")
    in_turn = chain.from_iterable(zip_longest(*(own.images.samples() for own in views)))
    images = (image for image in in_turn if image is not None)
    board = choice.board(
        (half for each in images for half in halves(each, split)) if split else images, lists
    )
    require_printed(board)
    return board


def read_views(views: Views, board: Spec) -> tuple[dict[str, Detection], list[str]]:
    """Of one camera, by their names; and the errors. Ends the command if the board is in none."""
    with progress_bar("Decoding") as progress:
        outcomes = list(views.read(board.pattern, progress=progress))
    errors = [outcome.error for outcome in outcomes if outcome.error]
    found = {outcome.name: outcome.value[0] for outcome in outcomes if outcome.value}
    tell(errors, found)
    _require_board(found, errors)
    return found, errors


def read_moments(views: Mapping[str, Views], board: Spec, split: Split | None) -> Moments:
    """Likewise, of several cameras."""
    from slpattern.files.images.moments import decode_moments

    with progress_bar("Decoding") as progress:
        seen = decode_moments(views, board.pattern, split=split, progress=progress)
    found = {
        f"{camera}, {moment}": detection
        for camera, detections in seen.detections.items()
        for moment, detection in zip(seen.names, detections, strict=True)
    }
    tell(seen.errors, found, seen.warnings)
    _require_board(found, seen.errors)
    return seen


def board_beside_beam(choice: BoardChoice, images: Sequence[str], beam: Spec) -> Spec:
    """The printed board, which is identified where the projector is off if need be."""
    from slpattern.decode.corners import require_projected
    from slpattern.decode.decoder import Decoder
    from slpattern.decode.pairs.pairing import check_patterns
    from slpattern.files.images.batch import Batch

    if not choice.given:
        require_projected(beam)
    board = choice.board(each for each in Batch(images).samples() if not Decoder(beam.pattern).decode(each))
    check_patterns(board, beam)
    return board


def read_poses(images: Sequence[str], board: Spec, beam: Spec) -> tuple[dict[str, Pose], list[str]]:
    """Likewise, the pairs of frames with the projector off and on."""
    from slpattern.files.images.poses import find_poses

    with progress_bar("Decoding") as progress:
        found = find_poses(images, board, beam, progress=progress)
    poses = {f"{pose.off} + {pose.on}": pose for pose in found.poses}
    errors = list(found.errors.values())
    alone = [
        f"{name} has no partner: no other frame shows the print in the same place" for name in found.alone
    ]
    tell(errors, {name: pose.projected for name, pose in poses.items()}, alone)
    if not poses:
        hint = "The print must be readable with the projector off, and must not move until it is on."
        raise _nothing(f"No two frames make a pose. {hint}", errors)
    return poses, errors


def tell(errors: Sequence[str], views: Mapping[str, Detection], warnings: Sequence[str] = ()) -> None:
    """Each error and warning. Those of the views are summed up."""
    for error in errors:
        complain(error)
    own = [(name, each) for name, found in views.items() if found for each in found.warnings]
    for warning in (*summed_up(own), *warnings):
        warn(warning)


def summed_up(remarks: Sequence[tuple[str, str]]) -> Iterator[str]:
    """Of (view, finding), a line for the first of each kind, with the number of other views that have it."""
    counts = Counter(_kind(finding) for _, finding in remarks)
    for name, finding in remarks:
        if count := counts.pop(_kind(finding), 0):
            yield f"{name} and {count - 1} more: {finding}" if count > 1 else f"{name}: {finding}"


def finish(
    result: Calibration | GroupCalibration, outputs: Outputs, identified: Spec | None, errors: Sequence[str]
) -> typer.Exit:
    """Say and save the result. What is returned ends the command."""
    say(str(result))
    for finding in result.verdict.advice:
        if hint := _HINTS.get(finding.code):
            say(hint)
    saved = outputs.save(result, identified=identified)
    say_written(*saved.paths)
    tell(saved.errors, {}, saved.warnings)
    failed = bool(errors or saved.errors)
    return typer.Exit(exit_status(bad_input=failed, succeeded=result.verdict.grade != "poor"))


def _kind(sentence: str) -> str:
    return getattr(sentence, "code", sentence)


def _require_board(views: Mapping[str, Detection], errors: Sequence[str]) -> None:
    """The commonest reason is given."""
    if any(views.values()):
        return
    counts = Counter(_kind(found.reason) for found in views.values())
    name = max(views, key=lambda name: counts[_kind(views[name].reason)], default=None)
    raise _nothing(
        "The board was found in no image." + (f" {name}: {views[name].reason}" if name else ""), errors
    )


def _nothing(text: str, errors: Sequence[str]) -> typer.Exit:
    say(text)
    return typer.Exit(exit_status(bad_input=bool(errors), succeeded=False))
