"""The command `demo`."""

from pathlib import Path
from typing import Annotated

import typer

from slpattern.cli.report import NOTHING_FOUND

app = typer.Typer()


@app.command()
def demo(
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="DIR", help="The folder for the pictures and results.")
    ] = Path("slpattern-demo"),
) -> None:
    """Try everything on a virtual camera: decode, calibrate, scan, merge, and compare with the truth."""
    from slpattern.cli.demo_steps import run

    if not run(out):
        raise typer.Exit(NOTHING_FOUND)
