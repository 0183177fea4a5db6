"""The command `array`: the arrays of the paper, their properties and their sequences."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from slpattern.cli.options import parsed
from slpattern.cli.report import say, warn
from slpattern.errors import InputError

if TYPE_CHECKING:
    import numpy as np

    from slpattern.codes.catalogue import Parameter

LINE_WIDTH = 100
NAME_WIDTH = 38  # holds the longest parameter with its example

app = typer.Typer()
_commands = typer.Typer(no_args_is_help=True)
app.add_typer(_commands, name="array", help="Build the arrays of Tirkel and Hall, measure and unfold them.")

_ANY_OPTION = {"ignore_unknown_options": True}  # the catalogue knows the parameters, and refuses others
_Array = Annotated[
    list[str],
    typer.Argument(
        metavar="ARRAY",
        help="A family and its parameters, such as: zech order=64 column=gmw. Or a CSV, NPY or PNG file.",
    ),
]
_Output = Annotated[Path, typer.Option("--out", "-o", help="The file to write: .csv, .npy or .png.")]
_Symbols = Annotated[
    bool,
    typer.Option("--symbols", help="Give a field's elements in place of the values ±1 or roots of unity."),
]
_ByRows = Annotated[bool, typer.Option("--by-rows", help="Row by row, and not along a diagonal.")]
_Steps = Annotated[
    str | None, typer.Option(metavar="DOWN,RIGHT", help="The step along the diagonal; 1,1 by default.")
]


@_commands.command()
def families() -> None:
    """List the families, the columns and their parameters."""
    from slpattern.codes.catalogue import COLUMNS, EDITS, FAMILIES

    for title, prefix, table in (("Families", "", FAMILIES), ("Columns", "column=", COLUMNS)):
        say(f"{title} (* marks what must be given)")
        for entry in table.values():
            _say_entry(f"  {prefix}{entry.name}", entry.help)
            _say_parameters(entry.parameters)
        say("")
    say("For every family")
    _say_parameters(EDITS)


@_commands.command(context_settings=_ANY_OPTION)
def build(
    array: _Array,
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", help="The file to write: .csv, .npy or .png. Else it is printed."),
    ] = None,
    symbols: _Symbols = False,
    cell_px: Annotated[int | None, typer.Option(help="The side of one entry's square in a PNG.")] = None,
) -> None:
    """Build an array and save it. `slpattern array families` lists what there is."""
    from slpattern.files.arrays.matrices import save_array
    from slpattern.files.arrays.tables import format_table

    _check_output(out, _description(array))
    matrix = _matrix(array, symbols)
    if out is None:
        say(format_table(matrix).rstrip())
        return
    save_array(out, matrix, cell_px=cell_px)
    say(f"Wrote {out}: {_size(matrix)}")


@_commands.command(context_settings=_ANY_OPTION)
def report(
    array: _Array,
    against: Annotated[
        str | None, typer.Option(metavar="ARRAY", help="A second array, in quotes, to correlate it with.")
    ] = None,
    picture: Annotated[Path | None, typer.Option(help="Save a picture of the correlation here.")] = None,
) -> None:
    """Measure an array's correlation, differences, windows and symmetries."""
    from slpattern import codes
    from slpattern.files.arrays.matrices import open_array
    from slpattern.files.images.stills import write_image
    from slpattern.plots.matrices import correlation_picture

    _check_output(picture, _description(array), against)
    found = codes.report(open_array(_description(array)), against=parsed("--against", open_array, against))
    say(str(found))
    if picture:
        write_image(picture, correlation_picture(found.correlation))
        say(f"Wrote {picture}")


@_commands.command(context_settings=_ANY_OPTION)
def members(
    family: Annotated[
        list[str], typer.Argument(metavar="FAMILY", help="Any one member, such as: quadratic p=31")
    ],
    optimum: Annotated[
        bool, typer.Option("--optimum", help="Only the set of least cross-correlation.")
    ] = False,
    most: Annotated[int, typer.Option(min=1, max=10**9, help="Stop after so many.")] = 1000,
) -> None:
    """List the arrays of a family that are no cyclic shifts of each other."""
    from slpattern import codes

    found = (codes.optimum_set if optimum else codes.members)(_description(family))
    for member in islice(found, most):
        say(member.description)
    if next(found, None):
        warn(f"there are more than {most}; raise --most to see them")


@_commands.command(context_settings=_ANY_OPTION)
def unfold(
    array: _Array, out: _Output, by_rows: _ByRows = False, steps: _Steps = None, symbols: _Symbols = False
) -> None:
    """Unfold an array into one sequence. Along a diagonal it keeps its correlation."""
    from slpattern import codes
    from slpattern.files.arrays.matrices import save_array

    _check_output(out, _description(array))
    matrix, step = _matrix(array, symbols), _diagonal_steps(steps, by_rows)
    sequence = codes.unfold_rows(matrix) if by_rows else codes.unfold_diagonal(matrix, steps=step)
    save_array(out, sequence)
    magnitudes = abs(codes.correlation(sequence))
    say(
        f"Wrote {out}: {len(sequence)} entries, with an autocorrelation of {magnitudes[0]:.10g} at the peak "
        f"and a magnitude of at most {round(magnitudes[1:].max(initial=0), 6):.10g} elsewhere"
    )


@_commands.command()
def fold(
    sequence: Annotated[Path, typer.Argument(help="A CSV, NPY or PNG file with one row or one column.")],
    rows: Annotated[int, typer.Option(help="The number of rows of the array.")],
    out: _Output,
    by_rows: _ByRows = False,
    steps: _Steps = None,
) -> None:
    """Fold a sequence back into an array."""
    from slpattern import codes
    from slpattern.files.arrays.matrices import load_array, save_array

    _check_output(out, sequence)
    entries, step = load_array(sequence), _diagonal_steps(steps, by_rows)
    if min(entries.shape) > 1:
        raise InputError(f"{sequence} holds a {entries.shape[0]}×{entries.shape[1]} array, not a sequence")
    flat = entries.ravel()
    matrix = codes.fold_rows(flat, rows) if by_rows else codes.fold_diagonal(flat, rows, steps=step)
    save_array(out, matrix)
    say(f"Wrote {out}: {_size(matrix)}")


def _check_output(output: Path | None, *inputs: str | Path | None) -> None:
    from slpattern.files.outputs import check_outputs

    check_outputs([output], inputs)


def _description(words: list[str]) -> str:
    """The words as one line, with parameters that were typed as options, --order 16, as order=16."""
    return re.sub(r" --([a-z]+)[ =]", r" \1=", " ".join(words))


def _matrix(words: list[str], symbols: bool) -> np.ndarray:
    import numpy as np

    from slpattern.codes import Construction
    from slpattern.files.arrays.matrices import open_array

    array = open_array(_description(words))
    return np.asarray(array.symbols if symbols and isinstance(array, Construction) else array)


def _size(matrix: np.ndarray) -> str:
    return f"{matrix.shape[0]} rows × {matrix.shape[1]} columns"


def _diagonal_steps(steps: str | None, by_rows: bool) -> tuple[int, int]:
    if steps is not None and by_rows:
        raise InputError("--steps is for a diagonal; leave it out, or leave out --by-rows")
    return parsed("--steps", _parse_steps, steps) or (1, 1)


def _parse_steps(text: str) -> tuple[int, int]:
    from slpattern.codes.settings import list_of, parse_whole

    steps = list_of(parse_whole)(text)
    if len(steps) != 2:
        raise InputError("give two whole numbers, such as 1,2")
    return steps[0], steps[1]


def _say_parameters(parameters: Iterable[Parameter]) -> None:
    for each in parameters:
        _say_entry(f"    {'*' if each.required else ' '} {each.name}={each.example}", each.help)


def _say_entry(name: str, text: str) -> None:
    indent = " " * (NAME_WIDTH + 1)
    say(textwrap.fill(text, LINE_WIDTH, initial_indent=f"{name:{NAME_WIDTH}} ", subsequent_indent=indent))
