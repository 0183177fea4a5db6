"""The command `align`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from slpattern.cli.motion_options import (
    REGION_FORM,
    About,
    ToleranceDeg,
    ToleranceMm,
    Unit,
    corners,
    naming,
    numbers,
    tolerances,
)
from slpattern.cli.report import exit_status, say, say_written, warn
from slpattern.errors import InputError

app = typer.Typer()


@app.command()
def align(
    reference: Annotated[Path, typer.Argument(metavar="REFERENCE", help="A PLY, STL or OBJ file.")],
    moving: Annotated[Path, typer.Argument(metavar="MOVING", help="Another, of the subject as it is now.")],
    unit: Unit = "mm",
    reference_unit: Annotated[
        str | None, typer.Option(metavar="UNIT", help="Of the reference alone.")
    ] = None,
    moving_unit: Annotated[
        str | None, typer.Option(metavar="UNIT", help="Of the moving surface alone.")
    ] = None,
    region: Annotated[
        str | None, typer.Option(metavar=REGION_FORM, help="Use only this box of the reference, in mm.")
    ] = None,
    about: About = None,
    guess: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A saved alignment, or the 16 numbers of a rough matrix."),
    ] = None,
    tolerance_mm: ToleranceMm = None,
    tolerance_deg: ToleranceDeg = None,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="FILE", help="Save the result as JSON.")
    ] = None,
    distances: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Save the moving surface, aligned, as PLY with distance_mm."),
    ] = None,
    picture: Annotated[
        Path | None, typer.Option("--map", metavar="FILE", help="Save a picture of the distances.")
    ] = None,
) -> None:
    """Measure how a subject moved from a reference surface, in three shifts and three angles."""
    import slpattern as sl
    from slpattern.files.images.stills import write_image
    from slpattern.files.outputs import check_outputs
    from slpattern.files.results.motions import load_guess, save_alignment, save_distances

    box, point, limits = (
        corners("--region", region, 6),
        numbers("--about", about, 3),
        tolerances(tolerance_mm, tolerance_deg),
    )
    check_outputs([(out, "alignment"), distances, picture], [reference, moving, guess])
    for path, suffix in ((out, ".json"), (distances, ".ply"), (picture, ".png")):
        if path and path.suffix.lower() != suffix:
            raise InputError(f"cannot write {path}: end its name with {suffix}")
    start = load_guess(guess) if guess else None
    fixed, free = (
        sl.load_mesh(reference, unit=reference_unit or unit),
        sl.load_mesh(moving, unit=moving_unit or unit),
    )
    with naming(f"cannot align {moving} to {reference}"):
        found = sl.align(fixed, free, guess=start, region=box, about_mm=point)
    say(str(found))
    for warning in found.warnings:
        warn(warning)
    if out:
        save_alignment(out, found)
    if found and distances:
        save_distances(distances, free, found)
    if found and picture:
        write_image(picture, found.draw_distances())
    passed = bool(found)
    if found and (tolerance_mm or tolerance_deg):
        within = found.within(**limits)
        beyond = f"Beyond tolerance in {', '.join(found.exceeded(**limits))}."
        say(
            "Within tolerance." if within else "The tolerance cannot be judged." if within is None else beyond
        )
        passed = bool(within)
    say_written(out, *(distances, picture) * bool(found))
    raise typer.Exit(exit_status(bad_input=False, succeeded=passed))
