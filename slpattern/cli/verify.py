"""The command `verify`."""

import typer

app = typer.Typer()
