"""Photographs of the eight frames must scan for ever, so the frames never change."""

import hashlib
from pathlib import Path

import numpy as np
import pytest

import slpattern as sl

HERE = Path(__file__).parent


def test_the_fringes_are_those_that_were_released():
    """The sample has the top 40 rows of each."""
    spec = sl.load_spec(HERE / "beam.json")
    coded, *fringes = spec.frames()
    np.testing.assert_array_equal(coded, spec.render())
    np.testing.assert_array_equal(
        np.vstack([each[:40] for each in fringes]), sl.read_image(HERE / "frames.png")
    )


@pytest.mark.parametrize(
    ("cell_px", "checksum"),
    [(6, "1581833e3eb5"), (10, "8def91e6ffe7"), (17, "805afeb5cb0c"), (32, "5405851bdba8")],
)
def test_also_for_other_cells(cell_px, checksum):
    fringes = sl.Spec.for_projector((640, 480), cell_px=cell_px).frames()[1:]
    assert hashlib.sha256(np.array(fringes).tobytes()).hexdigest()[:12] == checksum
