"""What one thread needs to fit corners: the image, the templates, and room to work."""

from __future__ import annotations

from typing import Annotated, NamedTuple

import numpy as np

from slpattern.compute.kernels import ArrayOf
from slpattern.compute.simd import new_records
from slpattern.compute.threads import per_thread
from slpattern.decode.detect.pyramid import Pyramid
from slpattern.decode.fit.least_squares import SYSTEM
from slpattern.decode.fit.templates import Templates
from slpattern.decode.fit.window import WINDOW


class Workspace(NamedTuple):
    pyramid: Pyramid
    templates: Templates
    windows: Annotated[np.ndarray, ArrayOf(WINDOW)]
    systems: Annotated[np.ndarray, ArrayOf(SYSTEM)]
    """One of each: arrays pass from Python to compiled code much faster than records do."""


def new_room() -> tuple[np.ndarray, np.ndarray]:
    """`Workspace.windows` and `Workspace.systems`."""
    return new_records(WINDOW, 1), new_records(SYSTEM, 1)


_own_room = per_thread(new_room)


def own_workspace(pyramid: Pyramid, templates: np.ndarray) -> Workspace:
    """The calling thread's, for no other to use."""
    return Workspace(pyramid, templates, *_own_room())
