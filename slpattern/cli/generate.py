"""The command `generate`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from slpattern.cli.options import Measured, open_spec, parsed, with_measured
from slpattern.cli.report import say, warn
from slpattern.errors import InputError
from slpattern.pattern import notation
from slpattern.pattern.placement import Paper, Projector, Screen

if TYPE_CHECKING:
    from slpattern.pattern.spec import Spec

app = typer.Typer()

_PAPER, _PROJECTOR, _PATTERN, _CAMERA = (
    "Printed board",
    "Projector or screen",
    "Pattern",
    "Cell size from the camera",
)
_FOR_OUTPUT = ("out", "overwrite", "dpi", "width_mm", "measured", "frames")
_FILE_AND_USE = {
    Paper: ("board.pdf", 'Print it at 100% ("actual size"), and check both rulers.'),
    Projector: (
        "beam.png",
        "Show it full screen at the projector's own resolution, with keystone correction off.",
    ),
    Screen: ("screen.png", "Show it full screen, pixel for pixel, at the screen's own resolution."),
}


def _option(panel: str, metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


@app.command()
def generate(
    context: typer.Context,
    out: Annotated[
        list[Path] | None,
        typer.Option("--out", "-o", metavar="FILE", help="A .pdf, .svg or .png. The spec goes beside it."),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a different spec.")] = False,
    spec: Annotated[
        str | None,
        typer.Option("--spec", metavar="SPEC", help="Draw a spec, a label or chessboard-10x7-25mm."),
    ] = None,
    measured: Measured = None,
    paper: Annotated[
        str | None, _option(_PAPER, "SIZE", "A0 to A5, Letter, Legal, Tabloid, 500x700, 13x19in. Default A4.")
    ] = None,
    cell_mm: Annotated[str | None, _option(_PAPER, "MM", "The side of a cell.")] = None,
    board_mm: Annotated[str | None, _option(_PAPER, "WxH", "The board's size; a large one is tiled.")] = None,
    margin_mm: Annotated[str | None, _option(_PAPER, "MM", "The edge that the printer leaves blank.")] = None,
    landscape: Annotated[
        bool | None,
        typer.Option("--landscape/--portrait", help="The paper's way up.", rich_help_panel=_PAPER),
    ] = None,
    dpi: Annotated[str | None, _option(_PAPER, "N", "For a PNG. Default 300, more for small cells.")] = None,
    projector: Annotated[str | None, _option(_PROJECTOR, "WxH", "Its own resolution in pixels.")] = None,
    screen: Annotated[
        str | None, _option(_PROJECTOR, "WxH", "Or that of a monitor, to use as a board.")
    ] = None,
    pixel_mm: Annotated[str | None, _option(_PROJECTOR, "MM", "The distance between its pixels...")] = None,
    diagonal_in: Annotated[str | None, _option(_PROJECTOR, "INCHES", "...or its diagonal.")] = None,
    cell_px: Annotated[str | None, _option(_PROJECTOR, "PX", "The side of a cell.")] = None,
    width_mm: Annotated[
        str | None, _option(_PROJECTOR, "MM", "The frame's width as PDF or SVG, for a slide or a mask.")
    ] = None,
    frames: Annotated[
        Path | None, _option(_PROJECTOR, "DIR", "Save the eight frames for a scan from several photographs.")
    ] = None,
    cols: Annotated[int | None, _option(_PATTERN, "N", "Cells across. Default: as many as fit.")] = None,
    rows: Annotated[int | None, _option(_PATTERN, "N", "Cells down. Default: as many as fit.")] = None,
    member: Annotated[int | None, _option(_PATTERN, "N", "0 to 7: one for each pattern in a view.")] = None,
    mark: Annotated[str | None, _option(_PATTERN, "CELLS", "The marks' diameter. Default 1/3.")] = None,
    array: Annotated[
        str | None,
        _option(_PATTERN, "TEXT", "Draw an array from a file, or a family such as 'zech order=64 field=4'."),
    ] = None,
    camera: Annotated[str | None, _option(_CAMERA, "WxH", "Its resolution in pixels.")] = None,
    view_mm: Annotated[str | None, _option(_CAMERA, "MM", "The width that it sees at the pattern.")] = None,
    fov_deg: Annotated[str | None, _option(_CAMERA, "DEG", "Or its horizontal field of view...")] = None,
    distance_mm: Annotated[str | None, _option(_CAMERA, "MM", "...and its distance.")] = None,
    projection_mm: Annotated[str | None, _option(_CAMERA, "MM", "The projected frame's width.")] = None,
) -> None:
    """Make a board to print or to show, or a pattern to project, and its spec.

    Sizes left out are chosen for you.
    """
    from slpattern.files.export import PIXEL_SUFFIXES, VECTOR_SUFFIXES, export
    from slpattern.files.frames import export_frames
    from slpattern.files.outputs import check_outputs

    # A spec is left to `export`, which may write the one that was read, but never over a different one.
    check_outputs([path for path in out or () if path.suffix.lower() != ".json"], [array, spec])
    given = {
        name: value for name, value in context.params.items() if value is not None and name not in _FOR_OUTPUT
    }
    resolution = parsed("--dpi", notation.parse_number, dpi)
    width = parsed("--width-mm", notation.parse_mm, width_mm)
    for name in sorted(given.keys() - {"spec"}) if spec is not None else ():
        raise InputError(f"{_flag(given, name)} does not go with --spec, which settles it")
    made = with_measured(open_spec(spec) if spec is not None else _new_spec(given), measured)
    say(f"{made}\nLabel: {made.label}")
    take_dpi, take_width = _takers(out or [], PIXEL_SUFFIXES), _takers(out or [], VECTOR_SUFFIXES)
    for path in out or ():
        own_dpi, own_width = resolution if path in take_dpi else None, width if path in take_width else None
        with _naming_overwrite():
            written = export(made, path, dpi=own_dpi, width_mm=own_width, overwrite=overwrite)
        say(f"Wrote {' and '.join(map(str, written))}")
        if made.sheet_count > 1 and path.suffix.lower() not in (".pdf", ".json"):
            warn(f"{path} has the whole board on one large page; only a PDF is tiled")
    if frames:
        with _naming_overwrite():
            *pictures, beside = export_frames(made, frames, overwrite=overwrite)
        say(f"Wrote {len(pictures)} frames, {pictures[0]} to {pictures[-1].name}, and {beside}")
        say("Show them in order, full screen at the projector's own resolution, and photograph each.")
    elif not out:
        say(f"To save it, add -o {_FILE_AND_USE[type(made.placement)][0]}")
    elif width is not None:
        say(f'The frame is {width:g} mm wide if it is printed at 100% ("actual size").')
    elif any(path.suffix.lower() != ".json" for path in out):
        say(_FILE_AND_USE[type(made.placement)][1])


@contextmanager
def _naming_overwrite() -> Iterator[None]:
    from slpattern.files.export import SpecExistsError

    try:
        yield
    except SpecExistsError as error:
        raise InputError(f"{error} with --overwrite") from None


def _takers(paths: list[Path], suffixes: tuple[str, ...]) -> list[Path]:
    """The outputs that an option is for. With none to take it, it goes to all and is refused there."""
    return [path for path in paths if path.suffix.lower() in suffixes] or paths


def _new_spec(given: dict[str, Any]) -> Spec:
    from slpattern.files.arrays.matrices import open_array
    from slpattern.pattern.options import spec_from_options

    for name in (name for name, value in given.items() if isinstance(value, str) and not value.strip()):
        raise InputError(f"{_flag(given, name)}: it is empty")
    array = {"array": open_array(given["array"])} if "array" in given else {}
    made = spec_from_options(given | array, partial(_flag, given))
    for warning in made.warnings:
        warn(warning)
    if made.advice:
        say(made.advice)
    return made.spec


def _flag(given: dict[str, Any], name: str) -> str:
    return "--portrait" if given.get(name) is False else "--" + name.replace("_", "-")
