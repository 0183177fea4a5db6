from dataclasses import replace

import numpy as np

import slpattern as sl
from slpattern import simulate
from slpattern.scanning.dense import appearance, islands
from slpattern.scanning.dense.facets import Facets
from slpattern.scanning.dense.growth import Growth
from slpattern.scanning.dense.reference import Reference
from slpattern.scanning.dense.stereo import new_stereo

RIG = simulate.example_rig(camera_size=(640, 480), projector_size=(640, 360))
BEAM = sl.Spec.for_projector((640, 360), cell_px=10)


def chances(image, cells_off):
    matrix = RIG.projector.matrix + np.outer([0, 10 * cells_off, 0], [0, 0, 1])
    rig = replace(RIG, projector=replace(RIG.projector, matrix=matrix))
    reference, none = Reference(rig.projector, BEAM), Facets()
    growth = Growth(appearance.measure(image, reference, new_stereo(rig, reference, 1), 9.1, none)[1], 1)
    growth.narrow()
    with np.errstate(all="ignore"):
        return islands.trial_islands(reference, growth, 1)[2]


def test_false_islands_are_as_rare_as_their_bound_says():
    """With the projector's centre some cells off, the chessboard matches everywhere and
    the marks by chance.
    """
    image = simulate.photograph(RIG, simulate.wall(), projected=BEAM).image
    false = [chances(image, cells) for cells in (*range(-11, -1), *range(2, 12))]
    best = np.array([each.min() for each in false])
    assert sum(map(len, false)) > 1000
    assert np.mean(best < 0.1) <= 0.2 and best.min() > islands.FALSE_ALARM
    assert chances(image, 0).min() < 1e-30
