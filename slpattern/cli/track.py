"""The command `track`."""

from __future__ import annotations

import os
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from slpattern.cli.motion_options import (
    About,
    ToleranceDeg,
    ToleranceMm,
    Unit,
    corners,
    naming,
    numbers,
    tolerances,
)
from slpattern.cli.options import Every, Images, SpecArgument, open_spec
from slpattern.cli.report import complain, exit_status, progress_bar, say, say_written, warn
from slpattern.errors import InputError

if TYPE_CHECKING:
    from slpattern.registration.tracking import TrackedFrame

app = typer.Typer()

_EITHER = "X0,Y0,X1,Y1 in pixels, or a box X0,Y0,Z0,X1,Y1,Z1 in mm"


@app.command()
def track(
    rig: Annotated[Path, typer.Argument(metavar="RIG", help="The file that `calibrate projector` wrote.")],
    spec: SpecArgument,
    reference: Annotated[Path, typer.Argument(metavar="REFERENCE", help="A PLY, STL or OBJ file.")],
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
    from slpattern.files.calibrations.dispatch import load_rig
    from slpattern.files.images.batch import Batch
    from slpattern.files.images.stills import write_image
    from slpattern.files.outputs import check_outputs
    from slpattern.files.results.motions import MotionWriter
    from slpattern.registration.history import History
    from slpattern.registration.tracking import TrackedFrame

    limits, point = tolerances(tolerance_mm, tolerance_deg), numbers("--about", about, 3)
    followed, watched = corners("--region", region, 4, 6), corners("--height-region", height_region, 4, 6)
    batch = Batch(images, every=every)
    check_outputs([(csv, kinds.TABLE), plot], [rig, spec, reference, *batch.files])
    if plot and plot.suffix.lower() != ".png":
        raise InputError(f"cannot write {plot}: end its name with .png")
    scanner, fixed = (
        sl.Scanner(load_rig(rig), open_spec(spec), threads=batch.threads()),
        sl.load_mesh(reference, unit=unit),
    )
    with naming(str(reference)):
        tracker = sl.Tracker(scanner, fixed, region=followed, height_region=watched, about_mm=point, **limits)
    existing = set(filter(os.path.isfile, batch.files))
    history, teller, unreadable = History(**limits), _Teller(each_frame=csv is None), False
    with ExitStack() as stack:
        writer = stack.enter_context(MotionWriter(csv)) if csv else None
        if plot:  # also after Ctrl-C
            stack.callback(lambda: write_image(plot, history.draw()) if history.frames else None)
        for outcome in batch.map(scanner.scan, progress=stack.enter_context(progress_bar("Tracking"))):
            if outcome.value is None:
                complain(outcome.error)
                frame, unreadable = TrackedFrame.bad(outcome.error, time_s=outcome.time_s), True
                if outcome.frame_number is None and Path(outcome.name) not in existing:
                    continue  # a name that led to no file
            else:
                with naming(str(reference)):
                    frame = tracker.follow(outcome.value, time_s=outcome.time_s)
                teller.tell(outcome.name, frame)
            if writer:
                writer.add(
                    outcome.name,
                    history.frames if outcome.frame_number is None else outcome.frame_number,
                    frame,
                )
            history.add(frame)
    if history.frames:
        say(str(history))
        say_written(csv, plot)
    raise typer.Exit(exit_status(bad_input=unreadable, succeeded=history.frames > history.bad))


class _Teller:
    """Says what the first good frame is measured from, and then what changes."""

    def __init__(self, *, each_frame: bool) -> None:
        self._each_frame, self._has_begun, self._was_bad = each_frame, False, False
        self._warned: set[str] = set()

    def tell(self, name: str, frame: TrackedFrame) -> None:
        found = frame.alignment
        if frame and not self._has_begun:
            self._has_begun = True
            say(f"{found.subject} {found.stated_convention}")
        for warning in found.warnings:
            if (kind := "".join(filter(str.isalpha, warning))) not in self._warned:
                self._warned.add(kind)
                warn(f"{name}: {warning}")
        if self._each_frame or (not frame and not self._was_bad):
            say(f"{name}: {frame}")
        self._was_bad = not frame
