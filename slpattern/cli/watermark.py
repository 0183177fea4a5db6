"""The command `watermark`."""

import typer

app = typer.Typer()
