import io
import sys

import pytest
import typer

from slpattern.cli.app import app, main


def command_lines(command, words=()):
    yield [*words, "--help"]
    for name, inner in getattr(command, "commands", {}).items():
        yield from command_lines(inner, (*words, name))


def run(monkeypatch, encoding, words):
    stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", stream)
    monkeypatch.setattr(sys, "stderr", stream)
    with pytest.raises(SystemExit) as stop:
        main(words)
    return stop.value.code or 0, stream.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize("encoding", ["cp437", "cp1252", "ascii"])
def test_all_help_is_printed_under_any_code_page(monkeypatch, encoding):
    for words in command_lines(typer.main.get_command(app)):
        status, text = run(monkeypatch, encoding, words)
        assert (status, "Usage" in text, "\\u" in text, "\\x" in text) == (0, True, False, False), words


def test_results_and_errors_are_spelt_in_what_the_code_page_has(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    status, text = run(monkeypatch, "cp437", ["array", "build", "quadratic p=7", "-o", "é写.csv"])
    assert (status, text.strip()) == (0, "Wrote é\\u5199.csv: 7 rows x 7 columns")
    status, text = run(monkeypatch, "ascii", ["写"])
    assert status == 2 and "\\u5199" in text
