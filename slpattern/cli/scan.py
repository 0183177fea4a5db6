"""The command `scan`."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from slpattern.cli.options import Every, Images, SpecArgument, open_spec, parsed
from slpattern.cli.report import complain, exit_status, progress_bar, say, say_written, warn
from slpattern.errors import InputError
from slpattern.pattern.notation import parse_mm

if TYPE_CHECKING:
    import numpy as np

    from slpattern.files.destinations import Destination
    from slpattern.files.images.batch import Batch, Outcome
    from slpattern.geometry.rig import Rig
    from slpattern.pattern.spec import Spec
    from slpattern.scanning.cloud import Cloud
    from slpattern.scanning.surface import Surface

app = typer.Typer()

_MENDABLE = {"rig_moved", "rig_refocused", "rig_inverted"}
_DENSE_PANEL = "Dense surface"
_DENSE_ONLY = ("near_mm", "far_mm", "step", "depth_map", "sigma_map", "units_per_m")


def _dense_option(metavar: str, about: str, **more: Any) -> Any:
    return typer.Option(metavar=metavar, help=about, rich_help_panel=_DENSE_PANEL, **more)


@app.command()
def scan(
    context: typer.Context,
    rig: Annotated[Path, typer.Argument(metavar="RIG", help="The file that `calibrate projector` wrote.")],
    spec: SpecArgument,
    images: Images,
    out: Annotated[
        Path,
        typer.Option(
            "--out",
            "-o",
            metavar="PATH",
            help="A .ply file, or a folder for one a frame. With --dense also .stl, .obj, or a depth map.",
        ),
    ] = Path("cloud.ply"),
    mesh: Annotated[bool, typer.Option("--mesh", help="Add triangles between neighbouring points.")] = False,
    depth: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="Save a picture of the depth: a .png file, or a folder."),
    ] = None,
    every: Every = 1,
    dense: Annotated[
        bool,
        typer.Option(
            "--dense", help="A point for each lit pixel, with a mesh.", rich_help_panel=_DENSE_PANEL
        ),
    ] = False,
    frames: Annotated[
        bool | None,
        typer.Option(
            "--frames/--no-frames",
            help="The images show the eight frames, for one surface. By default they tell that.",
            rich_help_panel=_DENSE_PANEL,
        ),
    ] = None,
    near_mm: Annotated[str | None, _dense_option("MM", "Leave out what is nearer.")] = None,
    far_mm: Annotated[str | None, _dense_option("MM", "Leave out what is farther, such as the wall.")] = None,
    step: Annotated[
        int | None, _dense_option("N", "Thin the mesh to every Nth pixel each way.", min=1)
    ] = None,
    depth_map: Annotated[
        Path | None, _dense_option("PATH", "Save each pixel's depth: .tif, .npy, 16-bit .png, or a folder.")
    ] = None,
    sigma_map: Annotated[
        Path | None, _dense_option("PATH", "Save its expected error: .tif, .npy, or a folder.")
    ] = None,
    units_per_m: Annotated[
        int | None, _dense_option("N", "The scale of a 16-bit PNG. Default: 1000, or millimetres.", min=1)
    ] = None,
) -> None:
    """Turn each image of the projected pattern into points or a surface, in millimetres.

    They are in the camera's frame, or in the room's if the rig is placed. Photographs or a video of the eight
    frames of `generate --frames` give one surface, at the camera's full detail.
    """
    from slpattern.files.calibrations.loading import load_rig
    from slpattern.files.destinations import Destination
    from slpattern.files.images.batch import Batch
    from slpattern.files.images.sequences import is_sequence, scan_sequence
    from slpattern.files.outputs import check_outputs
    from slpattern.files.results.clouds import SUFFIX, save_cloud
    from slpattern.scanning.scanner import Scanner
    from slpattern.scanning.sparse import check_rig

    device = load_rig(rig)
    beam = open_spec(spec)
    batch = Batch(images, every=every)
    check_rig(device, beam)
    if frames is None:
        frames = is_sequence(batch, device, beam)
    for name in () if dense or frames else _DENSE_ONLY:
        if context.params[name] is not None:
            raise InputError(f"--{name.replace('_', '-')} needs --dense")
    work: Callable[[np.ndarray], Cloud | Surface]
    if dense or frames:
        threads = None if frames else batch.threads()
        scanner = Scanner(device, beam, depth_range_mm=_depth_range(near_mm, far_mm), threads=threads)
        work = scanner.scan
        outputs = _dense_outputs(out, depth_map, sigma_map, step, units_per_m)
    else:
        work = _sparse_scanner(device, beam, batch)
        outputs = [_Output(Destination(out, (SUFFIX,)), partial(save_cloud, mesh=mesh))]
    if depth:
        outputs.append(_Output(Destination(depth, (".png",), "-depth"), _save_picture))
    destinations = [output.destination for output in outputs]
    for destination in sorted(destinations, key=lambda each: not each.path.suffix):  # refusals before folders
        destination.prepare()
    inputs = [rig, Path(spec), *batch.files]
    if frames:
        paths = [each.path if each.is_file else each.path_for("surface") for each in destinations]
        check_outputs(paths, inputs)
        with progress_bar("Scanning") as progress:
            surface, errors = scan_sequence(batch, scanner, progress)
        for error in errors:
            complain(error)
        saved = _report_and_save(images[0], surface, outputs, paths)
        raise typer.Exit(exit_status(bad_input=bool(errors) or not saved, succeeded=bool(surface)))
    check_outputs([path for each in destinations for path in each.paths_for(batch)], inputs)

    failed = found = False
    with progress_bar("Scanning") as progress:
        outcomes: Iterator[Outcome[Cloud | Surface]] = batch.map(work, progress=progress)
        for outcome in outcomes:
            if outcome.value is None:
                complain(outcome.error)
                failed = True
            else:
                paths = [each.path_for(outcome.stem, batch) for each in destinations]
                if outcome.frame_number:  # the names of a video's later frames were not known before
                    check_outputs([path for path in paths if path.exists()], inputs)
                failed |= not _report_and_save(outcome.name, outcome.value, outputs, paths)
            found |= bool(outcome.value)
    raise typer.Exit(exit_status(bad_input=failed, succeeded=found))


@dataclass(frozen=True)
class _Output:
    destination: Destination
    save: Callable[[Path, Any], None]
    note: str = ""
    """What the user must know to read the file."""


def _depth_range(near_mm: str | None, far_mm: str | None) -> tuple[float, float] | None:
    near = parsed("--near-mm", parse_mm, near_mm)
    far = parsed("--far-mm", parse_mm, far_mm)
    return None if near is None and far is None else (near or 0.0, math.inf if far is None else far)


def _sparse_scanner(rig: Rig, beam: Spec, batch: Batch) -> Callable[[np.ndarray], Cloud]:
    from slpattern.geometry.camera import require_size
    from slpattern.scanning.sparse import best_copy, coloured

    decoder = batch.decoder(beam.pattern)

    def work(image: np.ndarray) -> Cloud:
        require_size(rig.camera, image.shape[1::-1], "rig's camera")
        return coloured(best_copy(decoder.decode_or_reason(image), beam, rig), image)

    return work


def _dense_outputs(
    out: Path, depth_map: Path | None, sigma_map: Path | None, step: int | None, units_per_m: int | None
) -> list[_Output]:
    from slpattern.files.destinations import Destination
    from slpattern.files.results.depth_maps import DEPTH_SUFFIXES, FLOAT_SUFFIXES, describe_scale, save_depth
    from slpattern.files.results.surfaces import SURFACE_SUFFIXES, save_surface

    if step and out.suffix.lower() in DEPTH_SUFFIXES:
        raise InputError(f"--step thins a mesh, and {out} is a depth map")
    notes = {
        path: describe_scale(units_per_m)
        for path in (out, depth_map)
        if path and path.suffix.lower() == ".png"
    }
    if units_per_m and not notes:
        raise InputError("--units-per-m is for depth as a PNG; add --depth-map with a name that ends in .png")
    save = partial(save_surface, step=step or 1, units_per_m=units_per_m)
    outputs = [_Output(Destination(out, SURFACE_SUFFIXES), save, notes.get(out, ""))]
    if depth_map:
        outputs.append(
            _Output(Destination(depth_map, DEPTH_SUFFIXES, "-depth"), save, notes.get(depth_map, ""))
        )
    if sigma_map:
        outputs.append(
            _Output(Destination(sigma_map, FLOAT_SUFFIXES, "-sigma"), partial(save_depth, sigma=True))
        )
    return outputs


def _save_picture(path: Path, result: Cloud | Surface) -> None:
    from slpattern.files.images.stills import write_image

    write_image(path, result.draw_depth())


def _report_and_save(name: str, result: Cloud | Surface, outputs: list[_Output], paths: list[Path]) -> bool:
    """False if a file could not be written, which does not stop the others."""
    say(f"{name}: {result}")
    for warning in result.warnings:
        warn(f"{name}: {warning}")
    if _MENDABLE & {getattr(each, "code", "") for each in (result.reason, *result.warnings)}:
        warn("`slpattern refit` mends the rig's file")
    if not result:
        return True
    written = []
    for output, path in zip(outputs, paths, strict=True):
        try:
            output.save(path, result)
        except InputError as error:
            complain(str(error))
        else:
            written.append(f"{path} ({output.note})" if output.note else str(path))
    say_written(*written)
    return len(written) == len(outputs)
