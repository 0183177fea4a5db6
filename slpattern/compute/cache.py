"""Machine code on disk: one file for each entry, and for each table that is slow to compute.

A file's name holds a hash of all that the code depends on, and it is written whole and then renamed. So stale
code is never loaded, and processes that compile at the same time cannot harm each other.
"""

from __future__ import annotations

import hashlib
import os
import pickle
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import compiler, serialize
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

Function = Callable[..., Any]

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^ *from (slpattern[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_DIGEST_BYTES = hashlib.sha256().digest_size


def load(function: Function) -> Any:
    """What numba compiled, or None if it is missing or damaged."""
    if (data := _read(file_name(function))) is None:
        return None
    with global_compiler_lock:
        return compiler.CompileResult._rebuild(cpu_target.target_context, *pickle.loads(data))


def holds(function: Function) -> bool:
    """Whether there is a file for it."""
    return any(os.path.isfile(folder / file_name(function)) for folder in _folders())


def save(function: Function, result: Any) -> None:
    """Keep it in place of older versions, if any folder can be written."""
    with global_compiler_lock:
        data = serialize.dumps(result._reduce())
    _write(file_name(function), data)


def table(function: Callable[[float], np.ndarray], argument: float) -> np.ndarray:
    """The bytes of the array that a function gives, which is called only if they are not on disk."""
    name = f"{argument!r}.{file_name(function)}"
    if (data := _read(name)) is None:
        _write(name, data := function(argument).tobytes())
    return np.frombuffer(data, np.uint8)


def _read(name: str) -> bytes | None:
    for folder in _folders():
        with suppress(OSError), open(folder / name, "rb") as file:
            digest, data = file.read(_DIGEST_BYTES), file.read()
            if hashlib.sha256(data).digest() == digest:
                return data
    return None


def _write(name: str, data: bytes) -> None:
    if (folder := writable_folder()) is None:
        return
    stem = name.rpartition("-")[0]
    draft = folder / f"{stem}-{os.urandom(6).hex()}.draft"
    with suppress(OSError):
        draft.write_bytes(hashlib.sha256(data).digest() + data)
        draft.replace(folder / name)
    for old in set(folder.glob(f"{stem}-*")) - {
        folder / name
    }:  # also the drafts of processes that were killed
        with suppress(OSError):
            old.unlink()


def writable_folder() -> Path | None:
    """Where new code goes. `tempfile` is of no use: on Windows it takes a refusal for a name that is taken,
    and tries two thousand million others.
    """
    for folder in _folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            probe = folder / os.urandom(6).hex()
            probe.touch(exist_ok=False)
            probe.unlink()
            return folder
    return None


@cache
def file_name(function: Function) -> str:
    """The function, the machine and the mode, and then the state of the sources."""
    with global_compiler_lock:
        processor = cpu_target.target_context.codegen().magic_tuple()
    setting = processor, sys.version_info[:2], str(_PACKAGE), bool(numba.config.BOUNDSCHECK)
    texts = [_digest(path) for path in sorted(sources(Path(function.__code__.co_filename)))]
    versions = numba.__version__, np.__version__
    return f"{function.__module__}.{function.__name__}-{_hash(setting)}-{_hash((texts, versions))}"


def sources(module: Path) -> set[Path]:
    """A module's file, and all of ours that it imports, however indirectly: its kernels and constants."""
    found, waiting = set(), [module]
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            waiting += _imported_by(path)
    return found


@cache
def _imported_by(path: Path) -> list[Path]:
    files = []
    for module, names in _IMPORT.findall(_source(path)):
        base = _PACKAGE.parent.joinpath(*module.split("."))
        inside = [base / name for name in re.findall(r"\w+", names)] if base.is_dir() else [base]
        files += [each.with_suffix(".py") for each in inside]
    return [file for file in files if file.is_file()]


@cache
def _source(path: Path) -> str:
    return path.read_text(encoding="utf-8")


@cache
def _digest(path: Path) -> str:
    return _hash(_source(path))


def _hash(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:12]


def _folders() -> Iterator[Path]:
    """NUMBA_CACHE_DIR alone, if that is set. Else beside the package, and then in the user's own cache."""
    if chosen := numba.config.CACHE_DIR:
        yield Path(chosen, "slpattern")
        return
    yield _PACKAGE / "__pycache__" / "compiled"
    usual = {"win32": "~/AppData/Local", "darwin": "~/Library/Caches"}.get(sys.platform, "~/.cache")
    variable = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"
    base = os.path.expanduser(os.environ.get(variable) or usual)
    if os.path.isabs(base):
        yield Path(base, "slpattern")
