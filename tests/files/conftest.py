import numpy as np
import pytest

import slpattern as sl
from slpattern.pattern.conversion import unchecked_pattern
from slpattern.pattern.placement import Projector


def own(rows, cols):
    return sl.Pattern.from_symbols(np.random.default_rng(1).integers(0, 4, (rows, cols)), mark=0.4)


SPECS = {
    "board": lambda: sl.Spec.for_paper("A4", cell_mm=10),
    "odd board": lambda: sl.Spec.for_paper((333.3, 250), cell_mm=7.5, margin_mm=9.5, member=7, mark=2 / 7),
    "tiled": lambda: sl.Spec.for_paper("Legal", landscape=True, cell_mm=25.4, board_mm=(500, 400)),
    "beam": lambda: sl.Spec.for_projector((1366, 768), member=1),
    "off-centre beam": lambda: sl.Spec(
        sl.design(cols=9, rows=8), Projector(size_px=(800, 600), cell_px=20, offset_px=(3, 40))
    ),
    "family": lambda: sl.Spec.for_paper(pattern=unchecked_pattern("zech order=64 field=4", cols=20, rows=15)),
    "own symbols": lambda: sl.Spec.for_paper(pattern=own(11, 9)),
}


@pytest.fixture(scope="session", params=SPECS)
def any_spec(request):
    return SPECS[request.param]()


@pytest.fixture(scope="session")
def board():
    return SPECS["board"]()
