"""The command `register`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from slpattern.cli.options import Measured, SpecArgument, open_spec
from slpattern.cli.report import NOTHING_FOUND, say, say_written, warn
from slpattern.errors import InputError

app = typer.Typer()


@app.command()
def register(
    spec: SpecArgument,
    image: Annotated[Path, typer.Argument(metavar="IMAGE", help="A view of the pattern on something flat.")],
    camera: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A calibration: takes out distortion, and gives a pose."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="FILE", help="Save all the numbers as JSON.")
    ] = None,
    rectified: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the image as if seen from straight ahead.")
    ] = None,
    measured: Measured = None,
) -> None:
    """Find the homography between an image and the pattern, and a printed board's pose."""
    from slpattern.decode.corners import shortcoming
    from slpattern.decode.decoder import Decoder
    from slpattern.decode.detect.image import as_rgb
    from slpattern.files.calibrations.dispatch import load_camera
    from slpattern.files.images.stills import read_image, write_image
    from slpattern.files.outputs import check_outputs
    from slpattern.files.results.registrations import save_registration
    from slpattern.geometry.camera import require_size
    from slpattern.registration.homography import find_homography
    from slpattern.registration.pose import find_pose

    placed, lens, pixels = (
        open_spec(spec, measured),
        load_camera(camera) if camera else None,
        read_image(image),
    )
    check_outputs([out, rectified], [spec, image, *filter(None, [camera])])
    if out and out.suffix.lower() != ".json":  # think of -o camera.yaml for --camera camera.yaml
        raise InputError(f"cannot write {out}: a registration is JSON, so end its name with .json")
    if lens:
        require_size(lens, pixels.shape[1::-1])
    found = Decoder(placed.pattern).decode(pixels)
    if why := shortcoming(found):
        say(f"{image}: cannot be registered: {why}")
        raise typer.Exit(NOTHING_FOUND)
    homography = find_homography(found, placed, camera=lens)
    pose = find_pose(found, placed, lens) if lens and placed.unit == "mm" else None
    say(f"{image}: {len(found)} corners{', seen in a mirror' * found.mirrored}")
    for result in filter(None, [homography, pose]):
        say(str(result))
    for warning in (*found.warnings, *(pose or homography).warnings):
        warn(warning)
    if out:
        save_registration(out, found, homography, pose)
    if rectified:
        write_image(rectified, homography.rectify(pixels if pixels.dtype == "uint8" else as_rgb(pixels)))
    say_written(out, rectified)
