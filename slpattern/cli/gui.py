"""The command `gui`."""

import typer

app = typer.Typer()
