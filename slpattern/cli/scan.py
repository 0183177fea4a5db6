"""The command `scan`."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from slpattern.cli.options import Every, Images, SpecArgument, open_spec
from slpattern.cli.report import complain, exit_status, progress_bar, say, say_written, warn
from slpattern.errors import InputError

if TYPE_CHECKING:
    import numpy as np

    from slpattern.files.images.batch import Batch
    from slpattern.scanning.cloud import Cloud

app = typer.Typer()


@app.command()
def scan(
    rig: Annotated[Path, typer.Argument(metavar="RIG", help="The file that `calibrate projector` wrote.")],
    spec: SpecArgument,
    images: Images,
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="PATH", help="A .ply file, or a folder for one a frame.")
    ] = Path("cloud.ply"),
    mesh: Annotated[bool, typer.Option("--mesh", help="Add triangles between neighbouring points.")] = False,
    depth: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="Save a picture of the depth: a .png file, or a folder."),
    ] = None,
    every: Every = 1,
) -> None:
    """Turn each image of the projected pattern into a point cloud, in millimetres in the camera's frame."""
    from slpattern.files.calibrations.dispatch import load_rig
    from slpattern.files.images.batch import Batch
    from slpattern.geometry.corners import require_size
    from slpattern.scanning import sparse as scanning

    device, beam, batch = load_rig(rig), open_spec(spec), Batch(images, every=every)
    scanning.check_rig(device, beam)
    saver = _Saver(_Place.of(out, ".ply", batch), _Place.of(depth, ".png", batch) if depth else None, mesh)
    decoder = batch.decoder(beam.pattern)

    def work(image: np.ndarray) -> Cloud:
        require_size(device.camera, image.shape[1::-1], "rig's camera")
        return scanning.scan(decoder.decode(image), beam, device, image=image)

    failed = found = False
    with progress_bar("Scanning") as progress:
        for outcome in batch.map(work, progress=progress):
            error = (
                outcome.error
                if outcome.value is None
                else saver.save(outcome.name, outcome.stem, outcome.value)
            )
            if error:
                complain(error)
            failed, found = failed or bool(error), found or bool(outcome.value)
    raise typer.Exit(exit_status(bad_input=failed, succeeded=found))


@dataclass(frozen=True)
class _Place:
    """Where each frame's file goes: a folder, one file, or that file's name with the frame's added."""

    path: Path
    suffix: str
    batch: Batch

    @classmethod
    def of(cls, path: Path, suffix: str, batch: Batch) -> _Place:
        from slpattern.files.outputs import check_outputs, make_folder

        if path.suffix.lower() == suffix:
            check_outputs([path], batch.files)
        elif path.suffix[1:].isalpha() and not path.is_dir():
            raise InputError(f"cannot write {path}: give a name that ends in {suffix}, or a folder")
        else:
            make_folder(path)
        return cls(path, suffix, batch)

    def for_frame(self, name: str, stem: str) -> Path:
        if self.path.is_dir():
            return self.path / f"{stem}{'-depth' * (self.suffix == '.png')}{self.suffix}"
        is_the_only_still = self.batch.total == 1 and [Path(name)] == self.batch.files
        return self.path if is_the_only_still else self.path.with_stem(f"{self.path.stem}-{stem}")


@dataclass(frozen=True)
class _Saver:
    clouds: _Place
    depths: _Place | None
    mesh: bool

    def save(self, name: str, stem: str, cloud: Cloud) -> str:
        """Report and save a cloud. Gives the error, if there is one."""
        from slpattern.files.images.stills import write_image
        from slpattern.files.results.clouds import save_cloud

        say(f"{name}: {cloud}")
        for warning in cloud.warnings:
            warn(f"{name}: {warning}")
        if not cloud:
            return ""
        paths = [place.for_frame(name, stem) for place in (self.clouds, self.depths) if place]
        try:
            save_cloud(paths[0], cloud, mesh=self.mesh)
            for path in paths[1:]:
                write_image(path, cloud.draw_depth())
        except InputError as error:
            return str(error)
        say_written(*paths)
        return ""
