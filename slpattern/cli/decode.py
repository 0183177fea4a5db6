"""The command `decode`."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import TYPE_CHECKING, Annotated

import typer

from slpattern.cli.board_options import BoardArgument, BoardChoice, CellMm, MoreImages
from slpattern.cli.options import Every, Measured, open_spec, with_measured
from slpattern.cli.report import complain, exit_status, progress_bar, say, say_written, warn
from slpattern.errors import InputError

if TYPE_CHECKING:
    from slpattern.decode.detection import Detection
    from slpattern.pattern.spec import Spec

app = typer.Typer()


@app.command()
def decode(
    spec: BoardArgument,
    images: MoreImages = None,
    cell_mm: CellMm = None,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Save image,id,u,v,x,y,sigma.")] = None,
    json: Annotated[Path | None, typer.Option(metavar="FILE", help="Save all that was found.")] = None,
    full: Annotated[
        bool, typer.Option("--full", help="In the CSV, list every copy of a pattern, and add mm or pixels.")
    ] = False,
    overlay: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="Draw the corners on the images: a folder, or a file for one."),
    ] = None,
    debug: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save the picture and the time of every stage.")
    ] = None,
    measured: Measured = None,
    every: Every = 1,
) -> None:
    """Find the corners of a pattern, a chessboard or a ChArUco board in photographs or video.

    To look for several patterns at once, give more specs after the first.
    """
    from slpattern.files import kinds
    from slpattern.files.images.batch import Batch
    from slpattern.files.outputs import check_outputs
    from slpattern.files.results.inspection import Inspection
    from slpattern.files.results.points import KIND, needs_full_csv, writing_points

    choice = BoardChoice.of(spec, images, cell_mm, measured if cell_mm else None)
    specs, images = (
        _specs_and_images([spec, *choice.inputs], measured) if choice.given else ({}, choice.inputs)
    )
    batch = Batch(images, every=every)
    inspection = Inspection(batch, overlay=overlay, debug=debug)
    check_outputs([(csv, kinds.TABLE), (json, KIND), inspection.only_overlay], [*specs, *batch.files])
    if not specs:
        board = choice.board(batch.samples())
        specs = {board.label: board}
    tally = _Tally(specs, drops_copies=csv is not None and not (full or needs_full_csv(specs)))
    with ExitStack() as stack:
        writers = [
            stack.enter_context(writing_points(path, specs, as_json=path is json, full=full))
            for path in (csv, json)
            if path
        ]
        progress = stack.enter_context(progress_bar("Decoding"))
        for outcome in inspection.run([each.pattern for each in specs.values()], progress=progress):
            tally.add(outcome.name, outcome.value or [], outcome.error)
            for writer in writers:
                writer.add(outcome.name, outcome.value or [], error=outcome.error)
    if tally.images > 1:
        say(str(tally))
    say_written(*(path for path in (csv, json, overlay, debug) if path and path.exists()))
    raise typer.Exit(exit_status(bad_input=tally.failed > 0, succeeded=tally.found > 0))


def _specs_and_images(arguments: list[str], measured: str | None) -> tuple[dict[str, Spec], list[str]]:
    from slpattern.files.specs import names_a_spec

    count = next((n for n in range(1, len(arguments)) if not names_a_spec(arguments[n])), len(arguments))
    specs: dict[str, Spec] = {}
    for source in arguments[:count]:
        spec = open_spec(source)
        if twin := next((name for name, other in specs.items() if other.pattern == spec.pattern), None):
            raise InputError(f"{twin} and {source} have the same pattern; give each board its own --member")
        specs[source] = spec
    if count == len(arguments):
        raise InputError("give at least one image after the specs")
    if measured is not None:
        boards = [name for name, spec in specs.items() if not spec.projector_size] or list(specs)[:1]
        if len(boards) > 1:
            raise InputError('--measured-cell-mm is for one board; put each "measured_cell_mm" in its spec')
        specs[boards[0]] = with_measured(specs[boards[0]], measured)
    return specs, arguments[count:]


@dataclass
class _Tally:
    """Says what each image gave, and keeps count."""

    specs: Mapping[str, Spec]
    drops_copies: bool
    images: int = 0
    found: int = 0
    failed: int = 0
    corners: int = 0

    def add(self, image: str, detections: list[Detection], error: str) -> None:
        from slpattern.files.results.points import all_warnings, named_copies

        self.images += 1
        self.failed += bool(error)
        self.found += any(detections)
        self.corners += sum(map(len, detections))
        if error:
            complain(error)
        if detections and not any(detections):
            say(f"{image}: nothing found. {detections[0].reason}")
        for found, name, copy in named_copies(detections, self.specs):
            which = f" of {name}" if len(self.specs) > 1 else ""
            if copy:
                which += f" (copy {copy})"
            sigma = median(found.sigma.tolist())
            mirror = ", seen in a mirror" if found.mirrored else ""
            say(f"{image}: {len(found)} corners{which}, median expected error {sigma:.3f} px{mirror}")
        for warning in all_warnings(detections):
            warn(f"{image}: {warning}")
        if self.drops_copies and len(detections) > 1:
            warn(f"{image}: the CSV holds the largest of {len(detections)} copies; --full lists them all")

    def __str__(self) -> str:
        failed = f"; {self.failed} had an error" if self.failed else ""
        return f"{self.corners} corners in {self.found} of {self.images} images{failed}"
