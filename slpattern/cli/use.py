"""The commands that put a calibration to use: `undistort`, `rectify` and `triangulate`."""

from __future__ import annotations

from collections.abc import Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from slpattern.cli.calibration_steps import SplitOption, sources_by_camera
from slpattern.cli.options import parsed
from slpattern.cli.report import complain, exit_status, progress_bar, say, say_written, warn
from slpattern.errors import InputError
from slpattern.pattern.notation import format_size, parse_size

if TYPE_CHECKING:
    from slpattern.files.results.undistorted import SplitFrames
    from slpattern.geometry.group import CameraGroup
    from slpattern.geometry.undistortion import Undistorter

app = typer.Typer()


class View(StrEnum):
    filled = "filled"
    whole = "whole"
    same = "same"


GroupFile = Annotated[Path, typer.Argument(metavar="CAMERAS", help="The calibration of several cameras.")]
ViewOption = Annotated[
    View,
    typer.Option(case_sensitive=False, help="No empty pixels; all of the image; or the same focal length."),
]
Fov = Annotated[
    float | None,
    typer.Option(metavar="DEG", help="The field of view from left to right, in place of --view."),
]
Size = Annotated[str | None, typer.Option(metavar="WxH", help="Of the new images; else the camera's.")]


@app.command()
def undistort(
    camera: Annotated[Path, typer.Argument(metavar="CAMERA", help="The camera's calibration.")],
    inputs: Annotated[
        list[str], typer.Argument(metavar="INPUT", help="Images, videos, folders, globs, or a CSV with x,y.")
    ],
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="PATH", help="A folder, or a file for one input.")
    ] = Path("undistorted"),
    view: ViewOption = View.filled,
    fov_deg: Fov = None,
    size: Size = None,
    name: Annotated[
        str | None, typer.Option("--name", metavar="NAME", help="Which camera, if the file has several.")
    ] = None,
) -> None:
    """Take a lens's distortion out of images, videos or points. The new camera is saved beside them."""
    from slpattern.files import kinds
    from slpattern.files.calibrations.loading import load_camera
    from slpattern.files.calibrations.saving import save_calibration
    from slpattern.files.results.undistorted import kind_of_source, targets_in
    from slpattern.geometry.undistortion import Undistorter

    undistorter = Undistorter(
        load_camera(camera, name or ""),
        view=view.value,
        fov_deg=fov_deg,
        size=parsed("--size", parse_size, size),
    )
    sources, errors = _sources(inputs)
    if (kind := kinds.kind_of_name(out)) and not out.is_dir():
        if len(sources) > 1 or kind != kind_of_source(sources[0]):
            given = f"{len(sources)} inputs" if len(sources) > 1 else f"a {kind_of_source(sources[0])}"
            raise InputError(f"{out} cannot hold {given}; name a folder")
        targets = {sources[0]: out}
        new_camera = out.with_name(f"{out.stem}-camera.yaml")
        _prepare([], [targets], new_camera, camera)
    else:
        targets = targets_in(out, sources)
        new_camera = out / "undistorted-camera.yaml"
        _prepare([out], [targets], new_camera, camera)
    done = _convert(undistorter, targets, errors)
    if done:
        save_calibration(new_camera, undistorter.camera)
        say(f"{_described(undistorter)}. They keep {undistorter.kept_share:.0%} of the old ones.")
        say_written(out if kind else f"{_count(done)} in {out}", new_camera)
    raise typer.Exit(exit_status(bad_input=bool(errors), succeeded=done > 0))


@app.command()
def rectify(
    cameras: GroupFile,
    sources: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="SOURCE", help="For each of two cameras: images, a video or a CSV; or NAME=SOURCE."
        ),
    ] = None,
    out: Annotated[Path, typer.Option("--out", "-o", metavar="DIR", help="The folder.")] = Path("rectified"),
    view: ViewOption = View.filled,
    fov_deg: Fov = None,
    size: Size = None,
    split: SplitOption = None,
) -> None:
    """Rectify a pair's images, videos or points for stereo matching, and save the matrices."""
    from slpattern.files.results.undistorted import SplitFrames, save_rectification, targets_in
    from slpattern.geometry import rectification

    group = _load_group(cameras)
    sources = sources or []
    named = sources_by_camera(sources, list(group.cameras)) if sources and not split else {}
    pair = rectification.rectify(
        group,
        cameras=[*named] or None,
        view=view.value,
        fov_deg=fov_deg,
        size=parsed("--size", parse_size, size),
    )
    jobs: list[tuple[Undistorter | SplitFrames, Path, list[str]]] = []
    if named:
        from slpattern.files.calibrations.writing import plain_names

        folders = dict(zip(group.cameras, plain_names(group.cameras), strict=True))
        halves = zip((pair.first, pair.second), named.items(), strict=True)
        jobs = [(half, out / folders[name], [source]) for half, (name, source) in halves]
    elif split and sources:
        jobs = [(SplitFrames(pair, split.value), out, sources)]
    found = [_sources(inputs) for _, _, inputs in jobs]
    targets = [targets_in(folder, files) for (_, folder, _), (files, _) in zip(jobs, found, strict=True)]
    errors = [error for _, each in found for error in each]
    matrices = out / "rectification.yaml"
    _prepare([out, *(folder for _, folder, _ in jobs)], targets, matrices, cameras)
    done = sum(_convert(job[0], each, errors) for job, each in zip(jobs, targets, strict=True))
    save_rectification(matrices, pair)
    say(f"{_described(pair.first)}. A point has the same {'column' if pair.vertical else 'row'} in both.")
    if pair.disparity_at_infinity_px:
        say(f"The disparity of a point at infinity is {pair.disparity_at_infinity_px:.1f} px.")
    for warning in pair.warnings:
        warn(warning)
    say_written(f"{_count(done)} in {out}" if done else None, matrices)
    raise typer.Exit(exit_status(bad_input=bool(errors), succeeded=True))


@app.command()
def triangulate(
    cameras: GroupFile,
    tables: Annotated[
        list[str],
        typer.Argument(metavar="TABLE", help="For each camera a CSV with x,y and id; or NAME=TABLE."),
    ],
    out: Annotated[Path, typer.Option("--out", "-o", metavar="FILE", help="Save the points as CSV.")] = Path(
        "points.csv"
    ),
    sigma_px: Annotated[
        float | None, typer.Option(metavar="PX", help="The expected error of a pixel, if it is known.")
    ] = None,
) -> None:
    """Find the points that two or more cameras see, in millimetres and with their uncertainty.

    Rows are matched by id, and by the columns frame or image if there are any, as in what `decode` saves.
    """
    import numpy as np

    from slpattern.files.kinds import TABLE
    from slpattern.files.outputs import check_outputs
    from slpattern.files.results.triangulations import read_matched_points, save_triangulation
    from slpattern.geometry import multiview

    group = _load_group(cameras)
    named = sources_by_camera(tables, list(group.cameras))
    check_outputs([(out, TABLE)], [cameras, *named.values()])
    given = read_matched_points(named)
    result = multiview.triangulate(
        group, given.pixels, sigma_px=given.sigma_px if sigma_px is None else sigma_px
    )
    for warning in (*given.warnings, *result.warnings):
        warn(warning)
    sigmas = result.sigma_mm[np.isfinite(result.sigma_mm)]
    if not len(sigmas):
        say("No point was found.")
        raise typer.Exit(exit_status(bad_input=False, succeeded=False))
    save_triangulation(out, given.labels, result)
    exact = ", if the calibration is exact" if group.covariance is None else ""
    say(
        f"{len(sigmas)} of {len(given.labels)} points, in the frame of {next(iter(group.cameras))}. Error "
        f"{result.rms_px:.3f} px RMS; median expected error {np.median(sigmas):.3g} mm{exact}."
    )
    say_written(out)


def _load_group(path: Path) -> CameraGroup:
    from slpattern.files.calibrations.loading import load_calibration
    from slpattern.geometry.group import CameraGroup

    group = load_calibration(path)
    if not isinstance(group, CameraGroup):
        raise InputError(f"{path} holds only one camera; `slpattern calibrate cameras` calibrates several")
    return group


def _sources(inputs: Sequence[str]) -> tuple[list[Path], list[str]]:
    from slpattern.files.results.undistorted import find_sources

    sources, errors = find_sources(inputs)
    if not sources:
        raise InputError(errors[0])
    for error in errors:
        complain(error)
    return sources, errors


def _prepare(
    folders: Sequence[Path], targets: Sequence[dict[Path, Path]], description: Path, calibration: Path
) -> None:
    from slpattern.files.kinds import CALIBRATION
    from slpattern.files.outputs import check_outputs, make_folder

    for folder in folders:
        make_folder(folder)
    outputs = [path for each in targets for path in each.values()]
    check_outputs(
        [*outputs, (description, CALIBRATION)], [calibration, *(s for each in targets for s in each)]
    )


def _convert(undistorter: Undistorter | SplitFrames, targets: dict[Path, Path], errors: list[str]) -> int:
    """The number of files that were written. What fails is added to `errors`."""
    from slpattern.files.results.undistorted import undistort_files

    done = 0
    with progress_bar("Undistorting") as progress:
        for outcome in undistort_files(undistorter, targets, progress=progress):
            for warning in outcome.value or ():
                warn(warning)
            if outcome.error:
                complain(outcome.error)
                errors.append(outcome.error)
            else:
                done += 1
    return done


def _described(undistorter: Undistorter) -> str:
    across, down = undistorter.fov_deg
    return (
        f"The new images have {format_size(undistorter.camera.size)} pixels, a focal length of "
        f"{undistorter.camera.matrix[0, 0]:.1f} px and a view of {across:.1f}°×{down:.1f}°"
    )


def _count(files: int) -> str:
    return "1 file" if files == 1 else f"{files} files"
