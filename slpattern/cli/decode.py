"""The command `decode`."""

import typer

app = typer.Typer()
