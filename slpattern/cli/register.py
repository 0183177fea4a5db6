"""The command `register`."""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from slpattern.cli.board_options import BoardArgument, BoardChoice, CellMm, MoreViews
from slpattern.cli.calibration_steps import printed_board, summed_up
from slpattern.cli.options import Every, Measured
from slpattern.cli.report import NOTHING_FOUND, complain, exit_status, progress_bar, say, say_written, warn
from slpattern.errors import InputError

if TYPE_CHECKING:
    from slpattern.files.images.views import Views
    from slpattern.geometry.camera import Camera
    from slpattern.pattern.spec import Spec

app = typer.Typer()


@app.command()
def register(
    spec: BoardArgument,
    images: MoreViews = None,
    cell_mm: CellMm = None,
    camera: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A calibration: takes out distortion, and gives a pose."),
    ] = None,
    name: Annotated[
        str | None, typer.Option("--name", metavar="NAME", help="Which camera, if that file has several.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="FILE", help="Of one image, save all as JSON.")
    ] = None,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the pose in each image.")] = None,
    rectified: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save one image as if seen from straight ahead.")
    ] = None,
    measured: Measured = None,
    every: Every = 1,
) -> None:
    """Find the homography between an image and the pattern, and a printed board's pose.

    Of a folder or a video, it follows the board's pose.
    """
    from slpattern.files import kinds
    from slpattern.files.calibrations.loading import load_camera
    from slpattern.files.images.views import Views
    from slpattern.files.outputs import check_outputs
    from slpattern.files.results.registrations import KIND

    choice = BoardChoice.of(spec, images, cell_mm, measured)
    lens = load_camera(camera, name or "") if camera else None
    views = Views(choice.inputs, every=every, image_size=lens.size if lens else None)
    if out and out.suffix.lower() == ".csv" and not csv:
        csv = out
        out = None
    if out and out.suffix.lower() != ".json":  # think of -o camera.yaml for --camera camera.yaml
        raise InputError(f"cannot write {out}: a registration is JSON, so end its name with .json")
    outputs = [(out, KIND), (csv, kinds.TABLE), (rectified, kinds.PICTURE)]
    check_outputs(outputs, [choice.spec_name, camera, *views.files])
    image = views.only_image()
    if not image and (out or rectified):
        raise InputError(f"{out or rectified} is for one image; --csv saves the poses of many")
    if (csv or not image) and not lens:
        raise InputError("a board's pose needs the camera's calibration; give it as --camera")
    follows = lens and (csv or not image)
    board = printed_board(choice, [views]) if follows else choice.board(views.images.samples())
    if image and (out or rectified or not csv):
        _register_one(image, board, lens, out, rectified)
    if lens and follows:
        raise typer.Exit(_follow(views, board, lens, csv))


def _register_one(image: Path, spec: Spec, lens: Camera | None, out: Path | None, flat: Path | None) -> None:
    from slpattern.decode.corners import shortcoming
    from slpattern.decode.decoder import Decoder
    from slpattern.decode.detect.image import as_rgb
    from slpattern.files.images.stills import read_image, write_image
    from slpattern.files.results.registrations import save_registration
    from slpattern.geometry.camera import require_size
    from slpattern.registration.following import best_numbered
    from slpattern.registration.homography import find_homography
    from slpattern.registration.pose import find_pose

    pixels = read_image(image)
    if lens:
        require_size(lens, pixels.shape[1::-1])
    found = Decoder(spec.pattern).decode(pixels)
    if why := shortcoming(found):
        say(f"{image}: cannot be registered: {why}")
        raise typer.Exit(NOTHING_FOUND)
    if lens:
        found = best_numbered(found, spec, lens, None)
    homography = find_homography(found, spec, camera=lens)
    pose = find_pose(found, spec, lens) if lens and spec.unit == "mm" else None
    say(f"{image}: {len(found)} corners{', seen in a mirror' if found.mirrored else ''}")
    for result in filter(None, [homography, pose]):
        say(str(result))
    for warning in (*found.warnings, *(pose or homography).warnings):
        warn(warning)
    if out:
        save_registration(out, found, homography, pose)
    if flat:
        write_image(flat, homography.rectify(pixels if pixels.dtype == "uint8" else as_rgb(pixels)))
    say_written(out, flat)


def _follow(views: Views, board: Spec, lens: Camera, csv: Path | None) -> int:
    """Without a file to write, each pose is said. Gives the exit status."""
    from slpattern.files.results.registrations import follow_board, writing_poses

    counts: Counter[str] = Counter()
    remarks = []
    with writing_poses(csv) as write, progress_bar("Registering") as progress:
        for view in follow_board(views.read(board.pattern, progress=progress), board, lens):
            write(view)
            counts[view.status] += 1
            remarks += [(view.outcome.name, each) for each in view.findings]
            if view.error:
                complain(view.error)
            elif view.pose and not csv:
                x, y, z = view.pose.translation_mm
                say(f"{view.outcome.name}: at {x:.3f}, {y:.3f}, {z:.3f} mm, {view.pose.rms_px:.3f} px RMS")
    for line in summed_up(remarks):
        warn(line)
    if not board.shape and any(getattr(each, "code", "") == "corners_fit_badly" for _, each in remarks):
        say("If the board is bent, `calibrate camera --shape FILE` saves a spec that has its true shape.")
    if len(board.turns) > 1 and counts["ok"]:
        warn(
            f"The board looks the same when turned by {90 * board.turns[1]}°. Its origin is the corner that "
            "the first view suggests, and is followed as long as it turns by less than half of that."
        )
    say(f"The board has a pose in {counts['ok']} of {counts.total()} images.")
    say_written(csv)
    return exit_status(bad_input=counts["error"] > 0, succeeded=counts["ok"] > 0)
