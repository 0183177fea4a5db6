"""Looking up hand-made patches, and the evidence of marks."""

import itertools

import numpy as np
import pytest

import slpattern as sl
from slpattern.decode.fit.corner import STEP_U, STEP_V
from slpattern.decode.fit.marks import SUREST
from slpattern.decode.identify import locate
from slpattern.decode.identify.codebook import MARGIN, build_codebook
from slpattern.decode.identify.evidence import CLEAR_EVIDENCE, mark_evidence
from slpattern.decode.identify.grow import MOST_MARGIN, weigh_marks
from slpattern.decode.identify.lattice import ACCEPTED, DOUBTED, REFUTED, new_lattice
from slpattern.decode.identify.regions import new_grower

STEPS = list(zip(STEP_U.tolist(), STEP_V.tolist(), strict=True))
PATTERN = sl.design(cols=30, rows=24)
CELL_PX = 20


def test_codes_are_the_colours_that_are_drawn():
    pattern = sl.design(cols=9, rows=7)
    codes, drawing = build_codebook([pattern]).codes[MARGIN:, MARGIN:], pattern.render(cell_px=20)
    for u, v in itertools.product(range(1, 9), range(1, 7)):
        colours = [drawing[20 * v + 10 * dv, 20 * u + 10 * du] > 128 for du, dv in STEPS]
        assert codes[v, u] == sum(int(white) << k for k, white in enumerate(colours))


def patch_of(drawing, u, v):
    """The 5×5 corners around (u, v) of a drawing, read off its pixels.

    The seed's first cell must be white.
    """
    patch = locate.own_patch()
    patch.lattice.sites[:] = 0
    for j, i in itertools.product(range(-2, 3), repeat=2):
        x, y, place = CELL_PX * (u + i), CELL_PX * (v + j), (locate.RADIUS + j, locate.RADIUS + i)
        patch.lattice.sites["state"][place] = ACCEPTED
        white = [drawing[y + CELL_PX // 2 * dv, x + CELL_PX // 2 * du] > 128 for du, dv in STEPS]
        patch.lattice.corners["marks"][place] = np.where(white, SUREST, -SUREST)
    grower = new_grower(patch.lattice)
    grower["tried"] = np.add(locate.RADIUS, (-2, -2, 3, 3))
    return patch, locate.collect_marks(patch, grower)


@pytest.mark.parametrize("negative", [False, True])
@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("turns", range(4))
def test_a_patch_is_found_however_it_lies(turns, mirrored, negative):
    def shown(picture):
        return np.rot90(picture[:, ::-1] if mirrored else picture, turns)

    drawing = shown(255 - PATTERN.render(cell_px=CELL_PX) if negative else PATTERN.render(cell_px=CELL_PX))
    u, v = next((u, 9) for u in (10, 11) if drawing[9 * CELL_PX + 10, u * CELL_PX + 10] > 128)
    patch, summary = patch_of(drawing, u, v)
    assert summary.corners == 25 and summary.most_evidence == pytest.approx(60 * CLEAR_EVIDENCE)
    codebook = build_codebook([PATTERN])
    match = locate.locate(codebook, patch, 25, negative)
    true_v, true_u = (shown(each)[v, u] for each in np.indices((PATTERN.rows + 1, PATTERN.cols + 1)))
    assert (match.u - MARGIN, match.v - MARGIN) == (true_u, true_v)
    assert bool(match.orientation & locate.MIRRORED) == mirrored
    assert match.evidence == pytest.approx(summary.most_evidence) and match.runner_up < match.evidence / 2
    assert locate.locate(codebook, patch, 25, not negative).evidence < match.evidence / 2


def test_patches_of_random_marks_keep_the_bound():
    """Markov's inequality: over P places, an evidence of e or more turns up at most P·exp(−e) of the time."""
    codebook, random, level = build_codebook([PATTERN]), np.random.default_rng(0), 11.0
    evidence = []
    for _ in range(200):
        drawing = sl.Pattern.from_symbols(random.integers(0, 4, (9, 9))).render(cell_px=CELL_PX)
        evidence.append(locate.locate(codebook, patch_of(drawing, 4, 3)[0], 25, False).evidence)
    assert np.mean(np.greater(evidence, level)) <= 4 * codebook.corners * np.exp(-level)


@pytest.mark.parametrize("odds", [0, 0.3, 2, SUREST])
def test_a_random_mark_has_a_mean_likelihood_ratio_of_one(odds):
    assert np.mean(np.exp([mark_evidence(odds), mark_evidence(-odds)])) == pytest.approx(1)


@pytest.mark.parametrize(
    ("marks", "states"),
    [
        ([4, 4, 4, 4], [ACCEPTED] * 6),
        ([4, 4, 4, 0], [ACCEPTED] * 6),
        ([4, 4, 4, -4], [REFUTED] * 6),
        ([0, 0, 0, 0], [ACCEPTED] * 3 + [DOUBTED] * 3),
    ],
)
def test_growth_goes_on_while_marks_agree_and_dies_out_where_there_are_none(marks, states):
    _, sites, corners = new_lattice(np.zeros((1, 1), np.uint8))
    sites["margin"], corners["marks"] = MOST_MARGIN, marks
    assert [weigh_marks(sites[0, 0], corners[0, 0], 0b1111) for _ in states] == states
