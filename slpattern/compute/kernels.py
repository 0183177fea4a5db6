"""How the decoder's hot loops are compiled: by numba, cached on disk, and without the GIL."""

from __future__ import annotations

import hashlib
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.cpython.unsafe.numbers import trailing_zeros

from slpattern.compute.cache import cached_kernel

# Conversions for compiled code, whose numbers type checkers know only as int and float.
unsigned: Callable[[Any], Any] = np.uint64  # as an index, it spares numba the check for a negative one
signed: Callable[[Any], Any] = np.int64  # of a constant, it spares compiling a kernel for that one value
single: Callable[[Any], Any] = np.float32
lowest_bit: Callable[..., int] = trailing_zeros

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate, so they need no reference counts (_nrt), which would cost more than their work.
# NaN and infinity keep their meaning: a failed fit must fail its comparisons.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "arcp", "nsz", "afn"},
    "no_cfunc_wrapper": True,
    "_nrt": False,
}
_INNER_OPTIONS: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}
_SOURCES = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parents[1].glob("[cd][oe][mc]*/**/*.py")))
).hexdigest()
_ENTRIES: list[Any] = []


def kernel(function: Function) -> Function:
    """Compile a function that only other compiled functions may call."""
    return cast(Function, numba.njit(**_INNER_OPTIONS)(function))


def inline(function: Function) -> Function:
    """Compile a small `kernel` into each of its callers."""
    return cast(Function, numba.njit(forceinline=True, **_INNER_OPTIONS)(function))


def entry(function: Function) -> Function:
    """Compile a function that Python calls, and cache it with all the kernels that it uses."""
    # numba watches only the entry's own file, and would load stale kernels from the others. It names its
    # files after the function, so each state of the sources gets a name of its own.
    function.__qualname__ += f"_{_SOURCES[:12]}"
    compiled = cached_kernel(function, **_OPTIONS)
    _ENTRIES.append(compiled)
    return cast(Function, compiled)


class _Notice(event.Listener):
    """Says once why the first decoding takes long."""

    def __init__(self) -> None:
        self._unsaid = threading.Lock()

    def on_start(self, started: Any) -> None:
        ours = started.data["dispatcher"] in _ENTRIES
        if ours and self._unsaid.acquire(blocking=False) and sys.stderr:
            print("slpattern: compiling the decoder, once. This can take a minute.", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Notice())
