"""Check each refined corner against the surface through its neighbours."""

from __future__ import annotations

import numpy as np

from slpattern.decode.compiled import entry
from slpattern.decode.corners import ACCEPTED
from slpattern.decode.surface import Surface, coefficient, fit_surface


@entry
def settle(surface: Surface, refined: np.ndarray, span: tuple[int, int], out: np.ndarray) -> None:
    for index in range(span[0], span[1]):
        if refined[index].state == ACCEPTED:
            fit = fit_surface(refined, index, False, surface)
            miss = coefficient(surface, 0)
            out[index, 0], out[index, 1] = miss.real, miss.imag
            out[index, 2], out[index, 3], out[index, 4], out[index, 5] = (
                fit.count,
                fit.usual_variance,
                fit.roughness,
                fit.variance,
            )
