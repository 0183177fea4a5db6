"""The command `array`."""

import typer

app = typer.Typer()
