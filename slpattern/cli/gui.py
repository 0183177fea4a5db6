"""The command `gui`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from slpattern.errors import InputError

app = typer.Typer()


@app.command()
def gui(
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="FILE", help="A project, a spec, images or a video to open."),
    ] = None,
) -> None:
    """Open the desktop program: design, print, project, decode, calibrate and scan."""
    try:
        from slpattern_gui.app import run
    except ModuleNotFoundError as error:
        raise InputError(
            f"the desktop program needs the extra `gui` ({error}). Install it with `pip install "
            "--prefer-binary PyQt6`, "
            'or in the project\'s folder with `pip install --prefer-binary ".[gui]"`'
        ) from None
    except ImportError as error:
        raise InputError(
            f"Qt cannot be loaded ({error}). On Debian and Ubuntu, `sudo apt install libegl1 libgl1 "
            "libxkbcommon0 libdbus-1-3 libfontconfig1 libxcb-cursor0`; elsewhere, reinstall PyQt6"
        ) from None
    raise typer.Exit(run(files or []))
