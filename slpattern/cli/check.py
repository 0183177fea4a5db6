"""The command `check`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from slpattern.cli import calibration_steps as steps
from slpattern.cli.board_options import BoardChoice, CellMm
from slpattern.cli.options import Every, Measured, open_spec
from slpattern.cli.report import exit_status, progress_bar, say, say_written
from slpattern.errors import InputError

if TYPE_CHECKING:
    from slpattern.calibration.checking.check import CalibrationCheck
    from slpattern.files.images.views import Views
    from slpattern.geometry.camera import Camera
    from slpattern.geometry.group import CameraGroup
    from slpattern.geometry.rig import Rig
    from slpattern.pattern.spec import Spec

app = typer.Typer()


@dataclass(frozen=True)
class _Outputs:
    map: Path | None
    json: Path | None
    calibration: Path

    def prepare(self, inputs: Sequence[str | Path | None]) -> None:
        from slpattern.files.kinds import PICTURE, kind_of_name
        from slpattern.files.outputs import check_outputs
        from slpattern.files.results.summaries import KIND_OF_CHECK

        check_outputs([(self.map, PICTURE), (self.json, KIND_OF_CHECK)], [self.calibration, *inputs])
        if self.map and kind_of_name(self.map) != PICTURE:
            raise InputError(f"cannot write {self.map}: the map is a picture, so end its name with .png")

    def save(self, result: CalibrationCheck) -> None:
        from slpattern.files.atomic import write_bytes
        from slpattern.files.images.stills import write_image
        from slpattern.files.results.summaries import as_json, summarise_check

        if self.map:
            write_image(self.map, result.draw_difference())
        if self.json:
            write_bytes(self.json, as_json(summarise_check(result)))
        say_written(self.map, self.json)


@app.command()
def check(
    calibration: Annotated[
        Path, typer.Argument(metavar="CALIBRATION", help="Of a camera, a group or a rig.")
    ],
    spec: Annotated[
        str,
        typer.Argument(
            metavar="SPEC", help="The board's, unless --cell-mm is given; or a second calibration to compare."
        ),
    ],
    sources: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="SOURCE", help="As `calibrate` takes them: for a rig, the projected spec comes first."
        ),
    ] = None,
    cell_mm: CellMm = None,
    name: Annotated[
        str | None, typer.Option("--name", metavar="NAME", help="Check only this camera of a group.")
    ] = None,
    map: Annotated[Path | None, steps.also("FILE", "a picture of the difference over the image")] = None,
    json: steps.Json = None,
    split: steps.SplitOption = None,
    corners: steps.Corners = None,
    measured: Measured = None,
    every: Every = 1,
) -> None:
    """Tell from about six new views of a board whether a calibration still holds, and what has changed.

    The exit status is 1 if it does not, or if the views cannot tell.
    """
    from slpattern.calibration.checking.check import check_calibration
    from slpattern.files.specs import names_a_spec
    from slpattern.geometry.group import CameraGroup
    from slpattern.geometry.rig import Rig

    device = _load(calibration, name)
    outputs = _Outputs(map, json, calibration)
    errors: Sequence[str] = ()
    if not sources and cell_mm is None and _is_calibration(spec):
        outputs.prepare([spec])
        result = check_calibration(device, _load(spec, name))
    else:
        arguments = [spec, *(sources or [])]
        place = 1 if cell_mm is None else 0
        has_beam = isinstance(device, Rig) and len(arguments) > place + 1 and names_a_spec(arguments[place])
        projected = arguments.pop(place) if has_beam else None
        choice = BoardChoice.of(arguments[0], arguments[1:], cell_mm, measured)
        if projected:
            given = _of_rig(choice, projected, outputs)
        elif isinstance(device, CameraGroup):
            given = _of_group(choice, device, split, corners, every, outputs)
        else:
            if isinstance(device, Rig):
                say("Only the camera is checked. For the whole rig, give the projected pattern's spec too.")
                device = device.camera
            given = _of_camera(choice, device, every, outputs)
        errors = given.errors
        with progress_bar("Checking") as progress:
            result = check_calibration(
                device, given.views, given.board, projected=given.beam, names=given.names, progress=progress
            )
    say(str(result))
    outputs.save(result)
    raise typer.Exit(exit_status(bad_input=bool(errors), succeeded=bool(result.holds)))


@dataclass(frozen=True)
class _Given:
    board: Spec
    views: Any
    names: list[str]
    errors: list[str]
    beam: Spec | None = None


def _load(path: Path | str, name: str | None) -> Camera | CameraGroup | Rig:
    from slpattern.files.calibrations.loading import load_calibration, load_camera

    return load_camera(path, name) if name else load_calibration(path)


def _is_calibration(name: str) -> bool:
    """Whether the only other argument is meant as one, and not as a spec or as views."""
    from slpattern.cli.board_options import names_views
    from slpattern.files.kinds import SPEC, kind_of_contents
    from slpattern.files.specs import names_a_spec

    if Path(name).is_file():
        return not names_views(name) and kind_of_contents(Path(name)) != SPEC
    return not (names_views(name) or names_a_spec(name))


def _of_camera(choice: BoardChoice, camera: Camera, every: int, outputs: _Outputs) -> _Given:
    from slpattern.files.images.views import Views

    views = Views(choice.inputs, every=every, image_size=camera.size)
    outputs.prepare([choice.spec_name, *views.files])
    board = steps.printed_board(choice, [views])
    found, errors = steps.read_views(views, board)
    return _Given(board, list(found.values()), list(found), errors)


def _of_group(
    choice: BoardChoice,
    group: CameraGroup,
    split: steps.Split | None,
    corners: Path | None,
    every: int,
    outputs: _Outputs,
) -> _Given:
    from slpattern.files.images.moments import name_sources

    cameras = list(group.cameras)
    if split and 2 * len(choice.inputs) != len(cameras):
        raise InputError(f"with --split each source holds two cameras, and there are {len(cameras)}")
    sources = name_sources(choice.inputs) if split else steps.sources_by_camera(choice.inputs, cameras)
    views: dict[str, Views] = {}
    for name, source in sources.items():
        size = None if split else group.cameras[name].size
        views |= steps.views_by_camera({name: source}, corners, every, size)
    outputs.prepare([choice.spec_name, *(file for each in views.values() for file in each.files)])
    board = steps.printed_board(choice, list(views.values()), split)
    seen = steps.read_moments(views, board, split)
    found = dict(zip(cameras, seen.detections.values(), strict=True)) if split else seen.detections
    return _Given(board, found, seen.names, seen.errors)


def _of_rig(choice: BoardChoice, projected: str, outputs: _Outputs) -> _Given:
    from slpattern.files.images.batch import Batch

    beam = open_spec(projected)
    outputs.prepare([choice.spec_name, projected, *Batch(choice.inputs).files])
    board = steps.board_beside_beam(choice, choice.inputs, beam)
    poses, errors = steps.read_poses(choice.inputs, board, beam)
    return _Given(
        board, [(pose.printed, pose.projected) for pose in poses.values()], list(poses), errors, beam
    )
