"""The command `generate`."""

import typer

app = typer.Typer()
