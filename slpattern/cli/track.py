"""The command `track`."""

from __future__ import annotations

import os
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from slpattern.cli.motion_options import (
    MESH_HELP,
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
from slpattern.cli.options import Every, Images, SpecArgument, open_spec
from slpattern.cli.report import complain, exit_status, progress_bar, say, say_written, warn

if TYPE_CHECKING:
    import numpy as np

    from slpattern.registration.tracking import TrackedFrame

app = typer.Typer()

_EITHER = "X0,Y0,X1,Y1 in pixels, or a box X0,Y0,Z0,X1,Y1,Z1 in mm"


@app.command()
def track(
    rig: Annotated[Path, typer.Argument(metavar="RIG", help="The file that `calibrate projector` wrote.")],
    spec: SpecArgument,
    reference: Annotated[Path, typer.Argument(metavar="REFERENCE", help=MESH_HELP)],
    images: Images,
    csv: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save a row for each frame, as it comes.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save a plot of the motion, as PNG.")
    ] = None,
    unit: Unit = "mm",
    region: Annotated[
        str | None, typer.Option(metavar="CORNERS", help=f"The part to follow: {_EITHER}.")
    ] = None,
    height_region: Annotated[
        str | None, typer.Option(metavar="CORNERS", help="The part whose mean height is given, likewise.")
    ] = None,
    about: About = None,
    tolerance_mm: ToleranceMm = None,
    tolerance_deg: ToleranceDeg = None,
    every: Every = 1,
) -> None:
    """Follow a subject through a video: its shifts and angles from a reference surface, frame by frame."""
    import slpattern as sl
    from slpattern.files import kinds
    from slpattern.files.calibrations.loading import load_rig
    from slpattern.files.images.batch import Batch
    from slpattern.files.images.stills import write_image
    from slpattern.files.outputs import check_outputs
    from slpattern.files.results.motions import MotionWriter
    from slpattern.geometry.camera import require_size
    from slpattern.geometry.findings import Finding
    from slpattern.registration.history import History
    from slpattern.registration.tracking import TrackedFrame

    limits = tolerances(tolerance_mm, tolerance_deg)
    point = numbers("--about", about, 3)
    followed = corners("--region", region, 4, 6)
    watched = corners("--height-region", height_region, 4, 6)
    batch = Batch(images, every=every)
    check_outputs([(csv, kinds.TABLE), plot], [rig, spec, reference, *batch.files])
    require_ending(plot, ".png")
    scanner = sl.Scanner(load_rig(rig), open_spec(spec))
    fixed = sl.load_mesh(reference, unit=unit)
    with naming(str(reference)):
        tracker = sl.Tracker(scanner, fixed, region=followed, height_region=watched, about_mm=point, **limits)

    def of_right_size(image: np.ndarray) -> np.ndarray:
        require_size(scanner.rig.camera, (image.shape[1], image.shape[0]), "rig's camera")
        return image

    existing = set(filter(os.path.isfile, batch.files))
    history = History(**limits)
    reporter = _Reporter(each_frame=csv is None)
    unreadable = False
    with ExitStack() as stack:
        writer = stack.enter_context(MotionWriter(csv)) if csv else None
        if plot:  # also after Ctrl-C
            stack.callback(lambda: write_image(plot, history.draw()) if history.frames else None)
        for outcome in batch.map(of_right_size, progress=stack.enter_context(progress_bar("Tracking"))):
            if outcome.value is None:
                complain(outcome.error)
                unreadable = True
                frame = TrackedFrame.bad(Finding("unreadable", outcome.error), time_s=outcome.time_s)
                if outcome.frame_number is None and Path(outcome.name) not in existing:
                    continue  # a name that led to no file
            else:
                with naming(str(reference)):
                    frame = tracker.track(outcome.value, time_s=outcome.time_s)
                reporter.report(outcome.name, frame)
            if writer:
                number = history.frames if outcome.frame_number is None else outcome.frame_number
                writer.add(outcome.name, number, frame)
            history.add(frame)
    if history.frames:
        say(str(history))
        say_written(csv, plot)
    raise typer.Exit(exit_status(bad_input=unreadable, succeeded=history.frames > history.bad))


class _Reporter:
    """Says what the first good frame is measured from, and then what changes."""

    def __init__(self, *, each_frame: bool) -> None:
        self._each_frame = each_frame
        self._has_begun = False
        self._was_bad = False
        self._warned: set[str] = set()

    def report(self, name: str, frame: TrackedFrame) -> None:
        found = frame.alignment
        if frame and not self._has_begun:
            self._has_begun = True
            say(f"{found.subject} {found.stated_convention}")
        for warning in found.warnings:
            if (code := getattr(warning, "code", warning)) not in self._warned:
                self._warned.add(code)
                warn(f"{name}: {warning}")
        if self._each_frame or (not frame and not self._was_bad):
            say(f"{name}: {frame}")
        self._was_bad = not frame
