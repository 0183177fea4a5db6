"""The command `refit`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from slpattern.cli.options import Every, Images, SpecArgument, open_spec
from slpattern.cli.report import complain, exit_status, progress_bar, say, say_written, warn
from slpattern.errors import InputError

if TYPE_CHECKING:
    import numpy as np

    from slpattern.decode.detection import Detection

app = typer.Typer()


@app.command()
def refit(
    rig: Annotated[Path, typer.Argument(metavar="RIG", help="The file of the rig that may have moved.")],
    spec: SpecArgument,
    images: Images,
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", metavar="FILE", help="Save the mended rig. Without it, only report."),
    ] = None,
    every: Every = 1,
) -> None:
    """Mend a rig that has moved, from photographs of the projected pattern on any scene."""
    from slpattern.files import kinds
    from slpattern.files.calibrations.loading import load_rig
    from slpattern.files.calibrations.saving import save_calibration
    from slpattern.files.images.batch import Batch
    from slpattern.files.outputs import check_outputs
    from slpattern.geometry.camera import require_size
    from slpattern.scanning.refit import refit_to_copies
    from slpattern.scanning.sparse import check_rig

    device = load_rig(rig)
    beam = open_spec(spec)
    check_rig(device, beam)
    batch = Batch(images, every=every)
    check_outputs([(out, kinds.CALIBRATION)], [rig, spec, *batch.files])
    decoder = batch.decoder(beam.pattern)

    def copies_in(image: np.ndarray) -> list[Detection]:
        require_size(device.camera, image.shape[1::-1], "rig's camera")
        return decoder.decode_or_reason(image)

    copies = {}
    failed = False
    with progress_bar("Decoding") as progress:
        for outcome in batch.map(copies_in, progress=progress):
            if outcome.value is None:
                complain(outcome.error)
                failed = True
            else:
                copies[outcome.name] = outcome.value
    try:
        result = refit_to_copies(device, beam, copies)
    except InputError as error:
        complain(str(error))
        raise typer.Exit(exit_status(bad_input=failed, succeeded=False)) from None
    say(str(result))
    for warning in (*result.warnings, *(save_calibration(out, result.rig) if out else ())):
        warn(warning)
    say_written(out)
    if result.changes and not out:
        say("Nothing was saved; give -o FILE for the mended rig.")
    raise typer.Exit(exit_status(bad_input=failed, succeeded=True))
