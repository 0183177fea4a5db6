"""Compiled code on disk, and the checked mode. Each case needs a process of its own."""

import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import slpattern
from slpattern.compute import cache
from slpattern.compute.kernels import ENTRIES

MODULE = """
from __future__ import annotations
from slpattern.compute.kernels import Floats, entry, inline
from slpattern.compute.simd import load, total

@inline
def pick(values: Floats, index: int) -> float:
    return values[index]

@entry
def element(values: Floats, index: int) -> float:
    return {factor} * pick(values, index)

@entry
def vector(values: Floats, index: int) -> float:
    return total(load(values, index))
"""
CALLS = """
import numpy as np, sample
values = np.arange(99, dtype=np.float32)[9:29]
for call, index in {calls}:
    try:
        print(getattr(sample, call)(values, index))
    except IndexError:
        print("IndexError")
"""


@pytest.fixture
def start(tmp_path):
    def begin(calls=(("element", 1),), factor=1, **environment):
        (tmp_path / "sample.py").write_text(MODULE.format(factor=factor))
        settings = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_BOUNDSCHECK": "0"} | environment
        command = [
            sys.executable,
            "-B",
            "-c",
            f"import sys; sys.path.append({str(tmp_path)!r})\n" + CALLS.format(calls=calls),
        ]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen(command, env=os.environ | settings, **pipes)

    return begin


def outcome(process):
    out, err = process.communicate()
    assert process.returncode == 0, err
    return out.split(), "compiling" in err


def test_code_is_compiled_once_even_by_two_at_a_time_and_again_if_it_is_stale_or_damaged(start, tmp_path):
    assert [outcome(each)[0] for each in (start(), start())] == [["10.0"]] * 2
    assert outcome(start()) == (["10.0"], False)
    assert outcome(start(factor=22)) == (["220.0"], True)
    (file,) = (tmp_path / "cache").rglob("sample.element*")
    file.write_bytes(file.read_bytes()[:-99] + bytes(99))
    assert outcome(start(factor=22))[0] == ["220.0"]


def test_a_table_is_computed_once_for_each_argument_and_again_if_it_is_damaged(tmp_path, monkeypatch):
    def ramp(step):
        calls.append(step)
        return np.arange(3) * step

    calls = []
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    for step in (0.5, 2.0, 0.5, 2.0):
        assert cache.table(ramp, step).view(float).tolist() == [0, step, 2 * step]
    (file,) = tmp_path.rglob("0.5.*")
    file.write_bytes(file.read_bytes()[:-8])
    assert cache.table(ramp, 0.5).view(float).tolist() == [0, 0.5, 1] and calls == [0.5, 2, 0.5]


def test_the_checked_mode_catches_indices_and_vectors_and_has_a_cache_of_its_own(start):
    calls = [("element", 19), ("element", 20), ("element", -1), ("vector", 4), ("vector", 5), ("vector", -1)]
    assert "IndexError" not in outcome(start(calls))[0]
    checked = outcome(start(calls, NUMBA_BOUNDSCHECK="1"))[0]
    assert checked == ["28.0", "IndexError", "IndexError", "328.0", "IndexError", "IndexError"]


def test_it_works_where_nothing_can_be_written(start, tmp_path):
    assert outcome(start(NUMBA_CACHE_DIR=str(tmp_path / "sample.py" / "below a file")))[0] == ["10.0"]


def kernels_of(function):
    for name in function.__code__.co_names:
        if hasattr(called := function.__globals__.get(name), "_numba_type_") and hasattr(
            called, "__wrapped__"
        ):
            yield called.__wrapped__
            yield from kernels_of(called.__wrapped__)


def test_the_key_covers_every_file_that_a_kernel_comes_from():
    for name in slpattern.__all__:
        getattr(slpattern, name)
    folders = set()
    for entry in ENTRIES:
        covered = cache.sources(Path(entry.function.__code__.co_filename))
        files = {Path(each.__code__.co_filename) for each in kernels_of(entry.function)}
        assert files <= covered and any(file.name == "compiler.py" for file in covered)
        folders |= {file.parent.name for file in files}
    assert {"compute", "detect", "fit", "identify", "refine"} <= folders


def test_it_works_with_numbas_own_compiling_switched_off(start):
    assert outcome(start(NUMBA_DISABLE_JIT="1"))[0] == ["10.0"]


def test_a_folder_that_refuses_new_files_is_tried_only_once(tmp_path, monkeypatch):
    def refuse(path, *arguments):
        tried.append(path)
        assert len(tried) == 1
        raise PermissionError

    tried = []
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    with monkeypatch.context() as patch:
        patch.setattr(os, "open", refuse)
        assert cache.writable_folder() is None
