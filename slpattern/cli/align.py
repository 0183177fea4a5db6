"""The command `align`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from slpattern.cli.motion_options import (
    MESH_HELP,
    REGION_FORM,
    About,
    ToleranceDeg,
    ToleranceMm,
    Unit,
    corners,
    naming,
    numbers,
    require_ending,
    tolerances,
)
from slpattern.cli.report import exit_status, say, say_written, warn

if TYPE_CHECKING:
    from slpattern.registration.surfaces.alignment import Alignment

app = typer.Typer()


@app.command()
def align(
    reference: Annotated[Path, typer.Argument(metavar="REFERENCE", help=MESH_HELP)],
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
        Path | None,
        typer.Option(
            "--out", "-o", metavar="FILE", help="Save the result as .json, or its matrix as ITK .tfm."
        ),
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
    from slpattern.files import kinds
    from slpattern.files.images.stills import write_image
    from slpattern.files.outputs import check_outputs
    from slpattern.files.results.motions import load_guess, save_alignment, save_distances

    box = corners("--region", region, 6)
    point = numbers("--about", about, 3)
    limits = tolerances(tolerance_mm, tolerance_deg)
    out_kind = kinds.kind_of_name(out) if out else None
    check_outputs([(out, out_kind or "alignment"), distances, picture], [reference, moving, guess])
    require_ending(out, ".json", ".tfm")
    require_ending(distances, ".ply")
    require_ending(picture, ".png")
    start = load_guess(guess) if guess else None
    fixed = sl.load_mesh(reference, unit=reference_unit or unit)
    free = sl.load_mesh(moving, unit=moving_unit or unit)
    with naming(f"cannot align {moving} to {reference}"):
        found = sl.align(fixed, free, guess=start, region=box, about_mm=point)
    say(str(found))
    for warning in found.warnings:
        warn(warning)
    if not found:  # only JSON can hold a failure
        if out and out_kind != kinds.TRANSFORM:
            save_alignment(out, found)
            say_written(out)
        raise typer.Exit(exit_status(bad_input=False, succeeded=False))
    if out:
        save_alignment(out, found)
    if distances:
        save_distances(distances, free, found)
    if picture:
        write_image(picture, found.draw_distances())
    passed = _judge(found, limits) if tolerance_mm or tolerance_deg else True
    say_written(out, distances, picture)
    raise typer.Exit(exit_status(bad_input=False, succeeded=passed))


def _judge(found: Alignment, limits: dict[str, Any]) -> bool:
    """Say whether it is within the tolerances."""
    within = found.within(**limits)
    if within is None:
        say("The tolerance cannot be judged.")
    elif within:
        say("Within tolerance.")
    else:
        say(f"Beyond tolerance in {', '.join(found.exceeded(**limits))}.")
    return bool(within)
