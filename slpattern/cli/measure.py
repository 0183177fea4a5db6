"""The command `measure`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from slpattern.cli.motion_options import Unit, naming, numbers
from slpattern.cli.options import parsed
from slpattern.cli.report import exit_status, progress_bar, say, say_written, warn
from slpattern.errors import InputError
from slpattern.pattern.notation import parse_mm

app = typer.Typer()


@app.command()
def measure(
    mesh: Annotated[Path, typer.Argument(metavar="MESH", help="A PLY, STL or OBJ file.")],
    unit: Unit = "mm",
    axis: Annotated[
        str | None,
        typer.Option(
            metavar="x|y|z|X,Y,Z", help="Sections are cut across this. By default the mesh's longest axis."
        ),
    ] = None,
    at: Annotated[
        str | None,
        typer.Option(
            metavar="MM|X,Y,Z",
            help="Measure a section: so far along the axis from the mesh's end, or through this point.",
        ),
    ] = None,
    section: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="Save the section as .csv or true-size .svg. Without --at, the middle one."
        ),
    ] = None,
    girths: Annotated[bool, typer.Option("--girths", help="List the girth all along the axis.")] = False,
    step_mm: Annotated[str | None, typer.Option(metavar="MM", help="From one girth to the next.")] = None,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the girths as CSV.")] = None,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="FILE", help="Save all figures as JSON.")
    ] = None,
) -> None:
    """Measure a mesh: its size, area and volume, a section by a plane, and its girth along an axis."""
    from slpattern.files import kinds
    from slpattern.files.meshes.dispatch import load_mesh
    from slpattern.files.outputs import check_outputs
    from slpattern.files.results import sections as saving
    from slpattern.measuring import measurements
    from slpattern.measuring.sections import AXIS_NAMES

    direction = axis.lower() if axis and axis.lower() in AXIS_NAMES else numbers("--axis", axis, 3)
    place = numbers("--at", at, 1, 3)
    step = parsed("--step-mm", parse_mm, step_mm)
    section_files = section or []
    wants_girths = bool(girths or step or csv)
    wants_section = bool(place or section_files or (direction and not wants_girths))
    for path in section_files:
        if path.suffix.lower() not in saving.SECTION_SUFFIXES:
            raise InputError(f"cannot write {path}: end its name with .csv or .svg")
    check_outputs([*section_files, csv and (csv, kinds.TABLE), out and (out, saving.KIND)], [mesh])

    loaded = load_mesh(mesh, unit=unit)
    cut = profile = None
    with naming(f"cannot measure {mesh}"), progress_bar("Measuring") as progress:
        whole = measurements.measure(loaded)
        if wants_section and place and len(place) == 1:
            cut = whole.section(direction, along_mm=place[0])
        elif wants_section:
            cut = whole.section(direction, through_mm=place)
        if wants_girths:
            profile = whole.girths(direction, step_mm=step, progress=progress)
    for result in (whole, cut, profile):
        if result is not None:
            say(str(result))
    for warning in whole.warnings:
        warn(warning)

    if cut:
        for path in section_files:
            saving.save_section(path, cut)
    if csv and profile:
        saving.save_girths(csv, profile)
    if out:
        saving.save_measurements(out, whole, cut, profile)
    say_written(*(section_files if cut else ()), csv, out)
    raise typer.Exit(exit_status(bad_input=False, succeeded=bool(cut) or not wants_section))
