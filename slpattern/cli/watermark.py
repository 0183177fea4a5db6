"""The command `watermark`."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Annotated

import typer

from slpattern.cli.options import Images, parsed
from slpattern.cli.report import BAD_INPUT, NOTHING_FOUND, complain, say, warn
from slpattern.errors import InputError
from slpattern.pattern.notation import parse_number

app = typer.Typer()
_commands = typer.Typer(no_args_is_help=True)
app.add_typer(_commands, name="watermark", help="Hide a short message in an image, and read it back.")


@_commands.command()
def embed(
    image: Annotated[Path, typer.Argument(help="Grey or colour, at least 127×127 pixels.")],
    message: Annotated[str, typer.Argument(help="Text of up to 31 characters; 7 fit into four arrays.")],
    out: Annotated[Path, typer.Option("--out", "-o", help="The marked image.")],
    number: Annotated[
        bool, typer.Option("--number", help="The message is a whole number; 55 bits fit into four arrays.")
    ] = False,
    psnr_db: Annotated[
        str | None, typer.Option(metavar="DB", help="Lower is more robust and more visible; 40 by default.")
    ] = None,
    arrays: Annotated[
        int | None, typer.Option(help="How many arrays carry it; by default 4, or more if it needs them.")
    ] = None,
) -> None:
    """Hide a message in an image."""
    from slpattern import watermark
    from slpattern.codes.settings import parse_whole
    from slpattern.files.images.photographs import read_photograph, write_photograph
    from slpattern.files.outputs import check_outputs
    from slpattern.watermark.embedding import DEFAULT_PSNR_DB

    content = parse_whole(message) if number else message
    strength = parsed("--psnr-db", parse_number, psnr_db)
    original = read_photograph(image)
    if out.exists() and out.samefile(image):
        raise InputError(f"{out} is the original, and a watermark cannot be removed; choose another name")
    check_outputs([out])
    try:
        marked = watermark.embed(
            original, content, psnr_db=DEFAULT_PSNR_DB if strength is None else strength, arrays=arrays
        )
    except InputError as error:
        raise InputError(f"{image}: {error}") from None
    write_photograph(out, marked)
    reading = watermark.extract(read_photograph(out))
    if reading.message != content:
        warn(f"the message did not survive being saved as {out.suffix}; save as .png, or lower --psnr-db")
        raise typer.Exit(NOTHING_FOUND)
    say(f"Wrote {out}: {len(reading.peaks)} arrays, PSNR {watermark.psnr(original, marked):.1f} dB")


@_commands.command()
def extract(images: Images) -> None:
    """Read the message in each image, without the original. The exit status is 1 if one has none."""
    from slpattern import watermark
    from slpattern.files.images.batch import Batch

    status = 0
    for outcome in Batch(images).map(watermark.extract):
        reading = outcome.value
        if reading is None:
            complain(outcome.error)
            status = BAD_INPUT
        elif reading:
            # JSON shows where a text ends, and that a number is no text.
            shown = json.dumps(reading.message, ensure_ascii=False)
            say(f"{outcome.name}: {shown} (weakest peak {min(reading.peaks):.1f} standard deviations)")
        else:
            say(f"{outcome.name}: {reading.reason}")
            status = max(status, NOTHING_FOUND)
    raise typer.Exit(status)
