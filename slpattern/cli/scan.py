"""The command `scan`."""

import typer

app = typer.Typer()
