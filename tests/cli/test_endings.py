"""How a command ends when it is stopped, or lacks memory."""

import os
import signal
import subprocess
import sys

import cv2
import pytest

import slpattern as sl

posix = pytest.mark.skipif(os.name == "nt", reason="signals cannot be sent to one process there")
# A command that is writing on two threads, of which one never comes back.
STUCK = """
import sys, threading
from concurrent.futures import ThreadPoolExecutor
from slpattern.cli.app import app, main
from slpattern.files.atomic import replacing

def write(name):
    with replacing(name) as file:
        file.write(b"half")
        print(flush=True)
        threading.Event().wait()

@app.command()
def stuck():
    with ThreadPoolExecutor() as pool:
        pool.submit(write, "other.csv")
        write("points.csv")

main()
"""


def started(*arguments, **options):
    """With SIGINT as a terminal leaves it: a job in the background would pass on that it is ignored."""
    return subprocess.Popen(
        [sys.executable, *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: [signal.signal(each, signal.SIG_DFL) for each in (signal.SIGINT, signal.SIGHUP)],
        **options,
    )


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_leaves_old_files_whole_and_no_draft(name, tmp_path):
    (tmp_path / "points.csv").write_text("old")
    with started("-c", STUCK, "stuck", cwd=tmp_path) as process:
        process.stdout.read(2)
        assert len(list(tmp_path.glob(".*.part"))) == 2
        process.send_signal(getattr(signal, name))
        assert process.communicate(timeout=60)[1] == ""
    assert process.returncode == 128 + getattr(signal, name)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"points.csv": "old"}


@posix
def test_ctrl_c_ends_the_first_compilation_before_it_is_done(tmp_path):
    sl.export(sl.Spec.for_projector((320, 240)), tmp_path / "beam.png")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    command = ("-m", "slpattern", "decode", "beam.json", "beam.png")
    with started(*command, cwd=tmp_path, env=environment, start_new_session=True) as process:
        assert "compiling" in process.stderr.readline()
        os.killpg(process.pid, signal.SIGINT)
        assert process.communicate(timeout=60) == ("", "")
    assert process.returncode == 130
    assert len(list((tmp_path / "cache").rglob("*decode*"))) < 3


def test_opencv_out_of_memory_is_one_clear_line(cli, monkeypatch):
    def too_large(source):
        cv2.resize(cv2.getGaussianKernel(3, 1), (2**30, 2**25))

    monkeypatch.setattr("slpattern.files.specs.load_spec", too_large)
    status, _, err = cli("decode", "board.json", "photo.png")
    assert (status, err.count("\n")) == (2, 1)
    assert "out of memory" in err


def test_arguments_are_never_expanded_as_globs(tmp_path):
    sl.export(sl.Spec.for_projector((320, 240)), tmp_path / "beam.png")
    (tmp_path / "p1.csv").write_text("precious")
    command = [sys.executable, "-m", "slpattern", "decode", "beam.json", "b*.png", "--csv", "p[1].csv"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert (tmp_path / "p1.csv").read_text() == "precious"
    assert (tmp_path / "p[1].csv").read_text().startswith("image,id,")
