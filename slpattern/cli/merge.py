"""The command `merge`."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from slpattern.cli.motion_options import Unit
from slpattern.cli.options import Every, open_spec, parsed
from slpattern.cli.report import complain, exit_status, progress_bar, say, say_written, warn
from slpattern.errors import InputError
from slpattern.pattern.notation import parse_mm

if TYPE_CHECKING:
    from slpattern.files.scans import StoredScan
    from slpattern.registration.merging.model import Model

app = typer.Typer()


@app.command()
def merge(
    inputs: Annotated[
        list[str],
        typer.Argument(
            metavar="SCAN", help="Meshes or clouds, folders or globs. With --rig, photographs or videos."
        ),
    ],
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="FILE", help="The model: .ply, .stl or .obj.")
    ] = Path("model.ply"),
    rig: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The rig that took the photographs.")
    ] = None,
    spec: Annotated[
        str | None, typer.Option("--spec", metavar="SPEC", help="The spec or label of their pattern.")
    ] = None,
    picture: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Save shaded views that show what was filled in, as .png."),
    ] = None,
    report: Annotated[
        Path | None, typer.Option("--json", metavar="FILE", help="Save each scan's pose, and the findings.")
    ] = None,
    placed: Annotated[bool, typer.Option("--placed", help="The scans are in one frame already.")] = False,
    keep_backdrop: Annotated[
        bool, typer.Option("--keep-backdrop", help="There is no wall or table: all is the subject.")
    ] = False,
    voxel_mm: Annotated[
        str | None, typer.Option(metavar="MM", help="The size of the triangles. By default the scans' own.")
    ] = None,
    unit: Unit = "mm",
    every: Every = 1,
) -> None:
    """Merge scans of all sides of a subject, in any order, into one closed model."""
    from slpattern.files import scans as stored
    from slpattern.files.images.sources import find_files
    from slpattern.files.images.stills import write_image
    from slpattern.files.meshes.dispatch import MESH_SUFFIXES, UNITS_MM, save_mesh
    from slpattern.files.outputs import check_outputs
    from slpattern.files.results import models
    from slpattern.registration.merging import pipeline

    voxel = parsed("--voxel-mm", parse_mm, voxel_mm)
    if (rig is None) != (spec is None):
        raise InputError("photographs need both --rig and --spec")
    if unit not in (["mm"] if rig else UNITS_MM):
        raise InputError(f"--unit is for meshes and clouds, and must be one of {', '.join(UNITS_MM)}")
    for path, suffixes in ((out, MESH_SUFFIXES), (picture, (".png",))):
        if path and path.suffix.lower() not in suffixes:
            raise InputError(f"cannot write {path}: end its name with {' or '.join(suffixes)}")
    files, failures = find_files(inputs) if rig else (stored.mesh_files(inputs), [])
    if failures:
        raise InputError(failures[0][1])
    check_outputs([out, picture, report and (report, models.KIND)], [*files, rig, spec])
    scans = _photographs(files, rig, spec, every) if rig and spec else stored.from_files(files, unit)

    attempt = partial(pipeline.merge, scans, keep_backdrop=keep_backdrop, voxel_mm=voxel)
    in_room = not rig and all(map(stored.is_in_room, files))
    with progress_bar("Merging") as progress:
        model = attempt(placed=placed or in_room, progress=progress)
        if in_room and not placed and not model:  # the subject was turned before a placed rig
            model = attempt(progress=progress)
    _tell(model, scans)

    if model:
        save_mesh(out, model.mesh)
    if model and picture:
        write_image(picture, model.draw())
    if report:
        models.save_report(report, model, [each.name for each in scans])
    say_written(*((out, picture) if model else ()), report)
    raise typer.Exit(exit_status(bad_input=any(each.error for each in scans), succeeded=bool(model)))


def _photographs(files: list[Path], rig: Path, spec: str, every: int) -> list[StoredScan]:
    from slpattern.files.calibrations.loading import load_rig
    from slpattern.files.scans import from_photographs

    with progress_bar("Choosing frames") as progress:
        return from_photographs(files, load_rig(rig), open_spec(spec), every, progress)


def _tell(model: Model, scans: list[StoredScan]) -> None:
    from slpattern.measuring.measurements import measure

    for index, scan in enumerate(scans):
        for warning in scan.warnings:
            warn(f"{scan.name}: {warning}")
        if scan.error:
            complain(scan.error if scan.name in scan.error else f"{scan.name}: {scan.error}")
        elif index in model.left_out:
            warn(f"{scan.name} was left out: {model.left_out[index]}")
    say(str(model))
    if model:
        say(str(measure(model.mesh)))
    for warning in model.warnings:
        if warning.code != "left_out":
            warn(warning)
    for advice in model.advice:
        say(advice)
