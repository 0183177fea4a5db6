"""The command `generate`."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from slpattern.cli.options import Measured, open_spec, parsed, with_measured
from slpattern.cli.report import say, warn
from slpattern.errors import InputError
from slpattern.pattern import notation

if TYPE_CHECKING:
    from slpattern.pattern.cells import Advice
    from slpattern.pattern.pattern import Pattern
    from slpattern.pattern.spec import Spec

app = typer.Typer()

_PAPER, _PROJECTOR, _PATTERN, _CAMERA = "Printed board", "Projector", "Pattern", "Cell size from the camera"
_PARSERS = {
    "paper": notation.parse_paper,
    "board_mm": notation.parse_size_mm,
    **dict.fromkeys(("projector", "camera"), notation.parse_size),
    **dict.fromkeys(("cell_mm", "margin_mm", "view_mm", "distance_mm", "projection_mm"), notation.parse_mm),
    **dict.fromkeys(("mark", "dpi", "fov_deg"), notation.parse_number),
    "cell_px": notation.parse_pixels,
}
_FOR_PAPER = ("paper", "cell_mm", "board_mm", "margin_mm", "landscape")
_FOR_PROJECTOR = ("cell_px", "projection_mm")
_FOR_CAMERA = ("view_mm", "fov_deg", "distance_mm", "projection_mm")
_FOR_DESIGN = ("cols", "rows", "member", "mark")
_FOR_OUTPUT = ("out", "overwrite", "dpi", "measured")
_HOW_TO_PRINT = 'Print it at 100% ("actual size"), and check both rulers.'
_HOW_TO_PROJECT = "Show it full screen at the projector's own resolution, with keystone correction off."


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
        str | None, typer.Option("--spec", metavar="SPEC", help="Draw a spec file or a printed label again.")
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
    cell_px: Annotated[str | None, _option(_PROJECTOR, "PX", "The side of a cell.")] = None,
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
    """Make a board to print or a pattern to project, and its spec. Sizes left out are chosen for you."""
    from slpattern.files.export import PIXEL_SUFFIXES, SpecExistsError, export

    given: dict[str, Any] = {
        name: parsed(_flag(name), _PARSERS[name], value) if name in _PARSERS else value
        for name, value in context.params.items()
        if value is not None
    }
    if spec is not None:
        _refuse(given, given.keys() - {"spec", *_FOR_OUTPUT}, "does not go with --spec, which settles it")
    made = with_measured(open_spec(spec) if spec is not None else _new_spec(given), measured)
    say(f"{made}\nLabel: {made.label}")
    # With no picture to take it, --dpi goes to every output and is refused there.
    take_dpi = [path for path in out or () if path.suffix.lower() in PIXEL_SUFFIXES] or out or []
    for path in out or ():
        dpi = given.get("dpi") if path in take_dpi else None
        try:
            written = export(made, path, dpi=dpi, overwrite=overwrite)
        except SpecExistsError as error:
            raise InputError(f"{error} with --overwrite") from None
        say(f"Wrote {' and '.join(map(str, written))}")
        if made.sheet_count > 1 and path.suffix.lower() not in (".pdf", ".json"):
            warn(f"{path} has the whole board on one large page; only a PDF is tiled")
    if not out:
        say(f"To save it, add -o {'beam.png' if made.projector_size else 'board.pdf'}")
    elif any(path.suffix.lower() != ".json" for path in out):
        say(_HOW_TO_PROJECT if made.projector_size else _HOW_TO_PRINT)


def _new_spec(given: dict[str, Any]) -> Spec:
    from slpattern.pattern.spec import Spec

    projector = given.get("projector")
    if projector:
        _refuse(given, _FOR_PAPER, "is for a printed board, and does not go with --projector")
    else:
        _refuse(given, _FOR_PROJECTOR, "needs --projector")
    options = {name: given[name] for name in (*_FOR_PAPER, "cell_px", *_FOR_DESIGN) if name in given}
    if "array" in given:
        _refuse(given, ("member", "board_mm"), "does not go with --array")
        drawing = {name: options.pop(name) for name in _FOR_DESIGN if name in options}
        options["pattern"] = _array_pattern(given["array"], drawing)
    if advice := _advice(given):
        say(str(advice))
        options.setdefault(f"cell_{advice.unit}", advice.cell)
    return Spec.for_projector(projector, **options) if projector else Spec.for_paper(**options)


def _array_pattern(source: str, options: dict[str, Any]) -> Pattern:
    from slpattern.files.arrays.matrices import open_array
    from slpattern.pattern.families import checked_pattern

    pattern, cautions = checked_pattern(open_array(source), **options)
    for caution in cautions:
        warn(caution)
    return pattern


def _advice(given: dict[str, Any]) -> Advice | None:
    from slpattern.pattern import cells

    if "camera" not in given:
        _refuse(given, _FOR_CAMERA, "needs --camera, the camera's resolution")
        return None
    view_mm = given.get("view_mm")
    if lens := {name: given[name] for name in ("fov_deg", "distance_mm") if name in given}:
        if len(lens) < 2 or view_mm is not None:
            raise InputError("give either --view-mm, or both --fov-deg and --distance-mm")
        view_mm = cells.view_width_mm(**lens)
    if "projector" in given:
        widths = {"view_mm": view_mm, "projection_mm": given.get("projection_mm")}
        return cells.advise_cell_px(given["camera"], given["projector"], **widths)
    if view_mm is None:
        raise InputError("--camera needs --view-mm, or both --fov-deg and --distance-mm")
    return cells.advise_cell_mm(given["camera"], view_mm=view_mm)


def _refuse(given: dict[str, Any], names: Iterable[str], why: str) -> None:
    for name in sorted(given.keys() & set(names)):
        raise InputError(f"{'--portrait' if given[name] is False else _flag(name)} {why}")


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
