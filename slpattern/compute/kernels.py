"""The decorators that make a function compiled code.

An `entry` is what the rest of the program calls; its annotations give its exact types, so it can be compiled
before it is needed. A `kernel` is called by entries and other kernels, and becomes part of them. Neither may
allocate memory, and an index must not be negative.

With NUMBA_BOUNDSCHECK=1 in the environment, every index and every vector's load raises IndexError if it is
out of bounds. That is the checked mode, and it has a cache of its own.
"""

from __future__ import annotations

import functools
import threading
import typing
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.core.registry import CPUDispatcher

from slpattern.compute import cache, warmup
from slpattern.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])

_NUMBERS = {bool: types.boolean, int: types.int64, float: types.float64, complex: types.complex128}


class ArrayOf(NamedTuple):
    """`Annotated[np.ndarray, ArrayOf(np.uint8, 2)]` is a C-contiguous array with two axes."""

    dtype: Any
    axes: int = 1


Bytes2D = Annotated[np.ndarray, ArrayOf(np.uint8, 2)]
Floats = Annotated[np.ndarray, ArrayOf(np.float32)]
Floats2D = Annotated[np.ndarray, ArrayOf(np.float32, 2)]
Floats3D = Annotated[np.ndarray, ArrayOf(np.float32, 3)]
Indices = Annotated[np.ndarray, ArrayOf(np.int32)]
Indices2D = Annotated[np.ndarray, ArrayOf(np.int32, 2)]


def kernel(function: Function) -> Function:
    """Compile a function for compiled code. Numbers are cast to the `int`, `float` or `complex` annotated."""
    return cast(Function, _Kernel(function, inline=False))


def inline(function: Function) -> Function:
    """A small `kernel` that is copied into each of its callers."""
    return cast(Function, _Kernel(function, inline=True))


def entry(function: Function) -> Function:
    """Compile a function for Python to call. It releases the GIL, and its machine code is kept on disk."""
    ENTRIES.append(Entry(function))
    return cast(Function, ENTRIES[-1])


class Entry:
    """Its machine code is loaded, or else compiled, at the first call."""

    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)
        self.function, self._lock = function, threading.Lock()
        self._dispatcher: Any = None

    def __call__(self, *arguments: Any) -> Any:
        return (self._dispatcher or self.prepare())(*arguments)

    def prepare(self) -> Any:
        """Make it ready to call."""
        # Other processes compile it if they can: they use every core, and leave this one's GIL alone.
        # The wait is outside the lock, since Ctrl-C does not reach a thread that waits for one on Windows.
        if self._dispatcher is None and not cache.holds(self.function):
            warmup.wait_for(self.function, [each.function for each in ENTRIES])
        with self._lock:
            if self._dispatcher is None:
                self._dispatcher = _dispatcher(self.function, cache.load(self.function) or self.compile())
        return self._dispatcher

    def compile(self) -> Any:
        """In this process, and save the result."""
        from slpattern.compute.compiler import compile_entry

        if numba.config.DISABLE_JIT:
            raise InputError(
                "slpattern cannot compile its code here while NUMBA_DISABLE_JIT is set; unset it"
            )
        hints = typing.get_type_hints(self.function, include_extras=True)
        arguments = tuple(_numba_type(hint) for name, hint in hints.items() if name != "return")
        result = compile_entry(self.function, arguments)
        cache.save(self.function, result)
        return result


ENTRIES: list[Entry] = []
"""Those of all modules that have been imported."""


def start_compiling() -> None:
    """Begin, in the background, on whichever of `ENTRIES` are not in the cache."""
    warmup.start([each.function for each in ENTRIES])


class _Kernel:
    def __init__(self, function: Callable[..., Any], *, inline: bool) -> None:
        functools.update_wrapper(self, function)
        self._function, self._inline = function, inline
        self._dispatchers: dict[tuple[types.Type, ...], Any] = {}

    def __call__(self, *arguments: Any) -> Any:
        """From Python, as in a test, it is compiled by itself for the types given."""
        from slpattern.compute.compiler import compile_entry

        kinds = self._convert(tuple(map(numba.typeof, arguments)))
        if kinds not in self._dispatchers:
            self._dispatchers[kinds] = _dispatcher(self._function, compile_entry(self._function, kinds))
        return self._dispatchers[kinds](*arguments)

    @functools.cached_property
    def _numba_type_(self) -> types.Type:
        from slpattern.compute.compiler import kernel_type

        return kernel_type(self._function, self._convert, self._inline)

    def _convert(self, given: tuple[types.Type, ...]) -> tuple[types.Type, ...]:
        hints = [hint for name, hint in self._function.__annotations__.items() if name != "return"]
        numbers = {kind.__name__: numba_type for kind, numba_type in _NUMBERS.items()}
        return tuple(numbers.get(hint, kind) for hint, kind in zip(hints, given, strict=True))


def _dispatcher(function: Callable[..., Any], result: Any) -> Any:
    """Not by `numba.njit`, which NUMBA_DISABLE_JIT switches off: our vectors do not exist in Python."""
    dispatcher: Any = CPUDispatcher(function, targetoptions={"nopython": True})
    dispatcher.add_overload(result)
    dispatcher.disable_compile()
    return dispatcher


def _numba_type(hint: Any) -> types.Type:
    """Of a number, an annotated array or record, or a tuple or named tuple of such."""
    if hint in _NUMBERS.keys():  # noqa: SIM118
        return _NUMBERS[hint]
    if typing.get_origin(hint) is Annotated:
        (note,) = hint.__metadata__
        if isinstance(note, ArrayOf):
            return types.Array(numba.from_dtype(np.dtype(note.dtype)), note.axes, "C")
        return numba.from_dtype(note)
    if typing.get_origin(hint) is tuple:
        return types.BaseTuple.from_types([_numba_type(each) for each in typing.get_args(hint)])
    fields = typing.get_type_hints(hint, include_extras=True)
    return types.BaseTuple.from_types([_numba_type(fields[name]) for name in hint._fields], hint)
