"""Compiled functions that are kept on disk wherever that can be done."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def cached_kernel(function: Function, **options: Any) -> Function:
    """Compile a function to run without the GIL, and cache it beside its source or in the user's folder.

    With numba's own `cache=True`, the import fails where neither can be written. Here each process compiles.
    """
    compiled = numba.njit(**{"nogil": True, **options})(function)
    with contextlib.suppress(RuntimeError):
        compiled.enable_caching()
    return cast(Function, compiled)
