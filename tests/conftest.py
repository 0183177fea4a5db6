import contextlib
import importlib
import io
import json
import os
import time
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already run on every core
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
if os.name == "nt":  # where Qt finds no font off screen
    os.environ.setdefault("QT_QPA_FONTDIR", str(Path(os.environ["WINDIR"], "Fonts")))
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


def why_no_qt():
    """Qt needs libraries of the system that a Linux server may lack. CI must have them."""
    try:
        importlib.import_module("PyQt6.QtWidgets")
    except ImportError as error:
        if os.environ.get("CI"):
            raise
        return f"Qt cannot be loaded ({error}); .ci/run lists the Debian packages that it needs"
    return None


NO_QT = why_no_qt()
collect_ignore = ["gui"] if NO_QT else []

if NO_QT:

    def pytest_addoption(pluginmanager):
        pluginmanager.set_blocked("pytest-qt")  # it would end the run

    def pytest_terminal_summary(terminalreporter):
        terminalreporter.write_line(f"SKIPPED tests/gui: {NO_QT}", yellow=True)

    @pytest.fixture
    def qapp():
        pytest.skip(NO_QT)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes():
    """Compile the decoder before the workers start, or each of them would."""
    import slpattern as sl

    pattern = sl.design(cols=12, rows=12)
    sl.Decoder(pattern).decode(pattern.render(cell_px=16))


@pytest.fixture
def stage():
    from stage import Stage

    return Stage()


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process: cli("verify", path) gives (status, out, err)."""
    from slpattern.cli.app import main

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run


class Demo(NamedTuple):
    folder: Path
    status: int
    out: str
    err: str


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """One run of `slpattern demo`, whose folder no test may change. Of several workers, the first runs it."""
    from slpattern.cli.app import main
    from slpattern.files.atomic import write_bytes

    own = tmp_path_factory.getbasetemp()
    shared = (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "demo"
    folder, record = shared / "new" / "démo 1", shared / "outcome.json"
    try:
        shared.mkdir()
    except FileExistsError:
        deadline = time.monotonic() + 600  # in case the other worker has died
        while not record.exists() and time.monotonic() < deadline:
            time.sleep(0.2)
    else:
        status, out, err = "crashed", io.StringIO(), io.StringIO()
        try:
            with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
                main(["demo", "--out", str(folder)])
        except SystemExit as stop:
            status = stop.code or 0
        finally:
            write_bytes(record, json.dumps([status, out.getvalue(), err.getvalue()]).encode())
    return Demo(folder, *json.loads(record.read_bytes()))
