"""The command `verify`."""

from typing import Annotated

import typer

from slpattern.cli.options import SpecArgument, open_spec
from slpattern.cli.report import NOTHING_FOUND, progress_bar, say

app = typer.Typer()


@app.command()
def verify(
    spec: SpecArgument,
    others: Annotated[
        list[str] | None,
        typer.Argument(metavar="OTHER", help="Specs or labels of patterns that will be in view with it."),
    ] = None,
) -> None:
    """Print what is proven of a pattern: unique windows, and the misread marks that it survives.

    Exits with 1, and a counter-example, if a property fails.
    """
    pattern, *rivals = (open_spec(source).own_pattern for source in (spec, *(others or ())))

    from slpattern.pattern.certificate import certify

    with progress_bar("Comparing patches") as progress:
        certificate = certify(pattern, others=rivals, progress=progress)
    say(str(certificate))
    if not certificate:
        raise typer.Exit(NOTHING_FOUND)
