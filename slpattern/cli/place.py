"""The command `place`."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from slpattern.cli.options import Measured, open_spec, parsed
from slpattern.cli.report import NOTHING_FOUND, say, say_written, warn
from slpattern.errors import InputError

if TYPE_CHECKING:
    from slpattern.geometry.rig import Rig
    from slpattern.pattern.spec import Spec

app = typer.Typer()


@app.command()
def place(
    rig: Annotated[Path, typer.Argument(metavar="RIG", help="The rig's file.")],
    out: Annotated[Path, typer.Option("--out", "-o", metavar="FILE", help="Save the placed rig.")],
    spec: Annotated[str | None, typer.Argument(metavar="[SPEC]", help="The board's spec or label.")] = None,
    image: Annotated[
        Path | None,
        typer.Argument(metavar="[IMAGE]", help="The rig's photograph of the board, with the projector dark."),
    ] = None,
    axes: Annotated[
        str | None,
        typer.Option(
            metavar="X,Y,Z",
            help="Where the room's axes point on the upright board: right, left, up, down, out or in.",
            show_default="right,up,out",
        ),
    ] = None,
    origin: Annotated[
        str | None,
        typer.Option(
            metavar="POINT",
            help="The point of the board that is lined up: the pattern's top-left corner, or its centre.",
            show_default="corner",
        ),
    ] = None,
    offset_mm: Annotated[
        str | None,
        typer.Option(metavar="X,Y,Z", help="That point's place in the room.", show_default="0,0,0"),
    ] = None,
    measured: Measured = None,
    matrix: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="In place of a board: the 16 numbers of room_from_camera, in mm."),
    ] = None,
    remove: Annotated[bool, typer.Option("--remove", help="Save the rig without its place.")] = False,
) -> None:
    """Place a rig in a room, so that its scans and their alignment are in the room's frame."""
    from slpattern.files import kinds
    from slpattern.files.calibrations.loading import load_rig
    from slpattern.files.calibrations.places import load_place
    from slpattern.files.calibrations.saving import save_calibration
    from slpattern.files.outputs import check_outputs
    from slpattern.registration.placing import describe_place

    if sum([spec is not None, matrix is not None, remove]) != 1 or (spec is None) != (image is None):
        raise InputError("give one of these: a SPEC and an IMAGE, --matrix, or --remove")
    given = {"axes": axes, "origin": origin, "offset_mm": parsed("--offset-mm", _three_numbers, offset_mm)}
    options = {name: value for name, value in given.items() if value is not None}
    if spec is None and (options or measured):
        raise InputError(
            "--axes, --origin, --offset-mm and --measured-cell-mm describe a board, and none is given"
        )
    check_outputs([(out, kinds.CALIBRATION)], [rig, spec, image, matrix])
    device = load_rig(rig)
    if spec is not None and image is not None:
        device = _by_board(device, open_spec(spec, measured), image, options)
    else:
        device = device.placed(load_place(matrix) if matrix else None)
        say(describe_place(device))
    for warning in (*device.warnings, *save_calibration(out, device)):
        warn(warning)
    say_written(out)


def _by_board(rig: Rig, board: Spec, image: Path, options: dict[str, Any]) -> Rig:
    from slpattern.decode.decoder import Decoder
    from slpattern.files.images.stills import read_image
    from slpattern.geometry.camera import require_size
    from slpattern.registration.placing import place_rig, room_from_board

    room_from_board(board, **options)  # a mistake in the options is refused before the work
    pixels = read_image(image)
    require_size(rig.camera, pixels.shape[1::-1], "rig's camera")
    found = Decoder(board).decode(pixels)
    if not found:
        say(f"{image}: no board was found: {found.reason}")
        raise typer.Exit(NOTHING_FOUND)
    placement = place_rig(rig, found, board, **options)
    say(f"{image}: {len(found)} corners\n{placement}")
    for warning in (*found.warnings, *placement.warnings):
        warn(warning)
    return placement.rig


def _three_numbers(text: str) -> list[float]:
    try:
        x, y, z = map(float, re.split(r"\s*,\s*|\s+", text.strip().replace("−", "-")))
    except ValueError:
        raise InputError(f"give three numbers such as 0,-12.5,40, not {text!r:.40}") from None
    return [x, y, z]
