"""The command `register`."""

import typer

app = typer.Typer()
