"""The test of evidence for an ID, on small lattices that are built by hand."""

import numpy as np
import pytest

from slpattern.decode.identify.evidence import CLEAR_EVIDENCE
from slpattern.decode.identify.lattice import ACCEPTED, REFUTED, new_lattice
from slpattern.decode.refine.confirm import LEAST_LOG_ODDS, confirm
from slpattern.decode.refine.surface import coefficient, fit_surface, own_surface
from slpattern.decode.report.copies import COLUMNS, LOG_ODDS, X, Y, _weigh_rivals

CELL_PX, SIGMA_PX = 12, 0.03


class Drawn:
    """A flat lattice. `#` is a clean corner with the right marks, `x` one with two wrong, and `.` none."""

    def __init__(self, *rows):
        signs = np.pad([list(row) for row in rows], 2, constant_values=".")
        _, self.sites, self.corners = new_lattice(np.zeros(signs.shape, np.uint8))
        self.sites["state"] = np.select([signs == "#", signs == "x"], [ACCEPTED, REFUTED])
        self.sites["clean"] = True
        self.sites["evidence"] = np.where(signs == "#", 4 * CLEAR_EVIDENCE, -5.3)
        v, u = np.indices(signs.shape)
        noise = np.random.default_rng(0).normal(0, SIGMA_PX / 2**0.5, (*signs.shape, 2)) @ [1, 1j]
        self.corners[:] = np.zeros((), self.corners.dtype)
        self.corners["point"] = CELL_PX * (u + 1j * v) + noise
        self.corners["step_u"], self.corners["step_v"], self.corners["variance"] = (
            CELL_PX,
            CELL_PX * 1j,
            SIGMA_PX**2,
        )
        self.corners["misfit"] = self.corners["core_misfit"] = self.corners["noise"] = 0.03
        self.corners["weakest_edge"] = 1

    def __getitem__(self, field):
        return (self.sites if field in self.sites.dtype.names else self.corners)[field][2:-2, 2:-2]

    def confirmed(self):
        log_odds, weights = np.zeros((2, *self.sites.shape), np.float32)
        confirm(
            own_surface(), self.sites, self.corners, 1.0, np.empty(weights.size, np.int32), log_odds, weights
        )
        self.log_odds = log_odds[2:-2, 2:-2]
        return ["".join(row) for row in np.where(weights[2:-2, 2:-2] > 0, "#", ".")]


BLOCK = ["#####"] * 5


def test_a_clean_block_is_confirmed_to_its_tips_and_its_middle_is_surest():
    lattice = Drawn(*BLOCK)
    assert lattice.confirmed() == BLOCK
    assert lattice.log_odds[2, 2] == pytest.approx(24 * CLEAR_EVIDENCE)
    assert LEAST_LOG_ODDS < lattice.log_odds[0, 0] < lattice.log_odds[2, 2]


def test_a_line_of_corners_has_no_inside_to_start_from():
    assert Drawn("########", "########").confirmed() == ["........"] * 2


def test_corners_beyond_a_jump_cannot_vouch_for_one_another():
    rows = ["#####.", "######", "######", "######", "#####."]
    assert Drawn(*rows).confirmed() == rows
    lattice = Drawn(*rows)
    lattice["point"][:, 5] += 3.5
    lattice["misfit"][:, 4:6] = 0.2  # the windows that the jump runs through
    assert lattice.confirmed() == ["#####."] * 5


def test_a_jump_that_shows_nowhere_is_betrayed_by_the_wrong_marks_beyond_it():
    rows = ["#####xx", "#####xx", "######x", "#####xx", "#####xx"]
    assert Drawn(*rows).confirmed()[2].endswith("..")


def test_wrong_marks_beyond_a_jump_that_shows_cost_nothing():
    lattice = Drawn(*["#####x"] * 5)
    lattice["innovation"][:, 5] = 0.35**2
    assert lattice.confirmed() == ["#####."] * 5


def test_a_blemish_costs_only_itself():
    rows = ["#######"] * 3 + ["###x###"] + ["#######"] * 3
    assert Drawn(*rows).confirmed() == [row.replace("x", ".") for row in rows]


@pytest.mark.parametrize(("field", "value"), [("core_misfit", 0.45), ("weakest_edge", 0.4)])
def test_a_corner_that_the_fit_made_up_is_left_out(field, value):
    lattice = Drawn(*BLOCK)
    lattice["misfit"][2, 4], lattice[field][2, 4] = 0.3, value
    assert lattice.confirmed()[2] == "####."


def test_few_corners_of_another_surface_pass_and_fewer_than_the_bound_says():
    """One corner juts out, with all its marks right by luck, after a jump of any size."""
    shifts, passed = np.linspace(-CELL_PX, CELL_PX, 401), 0
    for shift in shifts:
        lattice = Drawn("#####.", "#####.", "######", "#####.", "#####.")
        lattice["point"][2, 5] += shift
        passed += lattice.confirmed()[2][5] == "#"
    assert 0 < passed / len(shifts) / 2**3 < np.exp(-LEAST_LOG_ODDS)  # three marks lie on its own side


def test_of_two_ids_at_one_point_each_loses_the_others_odds():
    rows = np.zeros((3, COLUMNS))
    rows[:, [X, Y, LOG_ODDS]] = (7.9, 3.9, 12), (8.2, 4.1, 5), (11, 4, 6)
    _weigh_rivals(rows, np.zeros((4, 4), np.int32))
    assert rows[:, LOG_ODDS].tolist() == [7, -7, 6]


def test_the_surface_is_numpys_weighted_quadratic():
    lattice, (v, u) = Drawn(*BLOCK), np.mgrid[-2:3, -2:3].reshape(2, -1)
    lattice["point"][:] += (0.05 * u * v + 0.1j * u**2).reshape(5, 5)
    weights = np.zeros(lattice.sites.shape, np.float32)
    weights[2:-2, 2:-2] = np.random.default_rng(0).uniform(1e3, 1e4, (5, 5))
    fit_surface(weights, lattice.corners, 4, 4, True, surface := own_surface())
    roots = np.sqrt(weights[2:-2, 2:-2].ravel() * np.exp(-(u**2 + v**2) / 2.5))
    terms = np.column_stack([u**0, u, v, u**2, v**2, u * v])
    misses = lattice["point"].ravel() - lattice["point"][2, 2] - CELL_PX * (u + 1j * v)
    expected = np.linalg.lstsq(terms * roots[:, None], misses * roots, rcond=None)[0]
    assert np.allclose([coefficient(surface, term) for term in range(6)], expected, atol=1e-3)
