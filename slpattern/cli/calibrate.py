"""The command `calibrate`."""

import typer

app = typer.Typer()
