"""What a Decoder promises: any view, any image type, any thread, and a reason for each failure."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cv2
import numpy as np
import pytest
import skimage.data
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import slpattern as sl
from slpattern.decode.report.overlay import draw_overlay

INNER_CORNERS = 19 * 13


def same(first, second):
    fields = ("pattern_points", "image_points", "sigma", "region_index")
    return all(np.array_equal(getattr(first, name), getattr(second, name)) for name in fields)


@pytest.mark.parametrize("mirror", [False, True])
@pytest.mark.parametrize("quarter", range(4))
def test_every_turn_and_mirror(flat, pattern, decoder, quarter, mirror):
    view = flat(pattern, 9, turn=0.3 + quarter * np.pi / 2, mirror=mirror)
    found = decoder.decode(view.image)
    assert found.ids.tolist() == list(range(INNER_CORNERS))
    assert found.mirrored is mirror
    assert view.errors(found).max() < 0.07
    assert (found.reason, found.warnings, found.image_size) == ("", (), (320, 240))


@pytest.mark.parametrize("mirror", [False, True])
def test_a_negative_is_read_and_named(flat, pattern, decoder, mirror):
    view = flat(pattern, 9, turn=2, mirror=mirror)
    found = decoder.decode(255 - view.image)
    assert len(found) == INNER_CORNERS and view.errors(found).max() < 0.07
    assert (found.negative, found.mirrored) == (True, mirror) and "swapped" in found.warnings[0]
    assert not decoder.decode(view.image).negative


def test_no_member_is_another_ones_negative():
    members = [sl.design(cols=36, rows=26, member=member) for member in range(8)]
    for shown in members:
        others = sl.Decoder([each for each in members if each != shown])
        drawing = shown.render(cell_px=8)
        assert others.decode_all(drawing) == others.decode_all(255 - drawing) == []


def test_a_pattern_that_holds_its_own_negative_is_read_as_it_is():
    symbols = np.random.default_rng(0).integers(0, 4, (12, 22))
    symbols[:, 11:] = 3 - symbols[:, :11]
    pattern = sl.Pattern.from_symbols(symbols)
    found = sl.Decoder(pattern).decode(pattern.render(cell_px=12)[:, :125])
    assert len(found) > 90 and not found.negative
    assert abs(found.image_points - (12 * found.pattern_points - 0.5)).max() < 0.2


@pytest.mark.parametrize(
    "name", ["astronaut", "brick", "camera", "chelsea", "coffee", "grass", "gravel", "page", "text"]
)
def test_real_photographs_without_a_board_are_not_said_to_show_one(decoder, name):
    photograph = getattr(skimage.data, name)()
    dim = np.random.default_rng(0).poisson(photograph / 30).astype(np.uint8)
    compressed = cv2.imdecode(cv2.imencode(".jpg", dim * 4, [cv2.IMWRITE_JPEG_QUALITY, 40])[1], 0)
    for image in (photograph, cv2.resize(photograph, None, fx=3, fy=3), compressed):
        found = decoder.decode(image)
        assert found.reason.startswith("no pattern was seen") and not found.warnings


def test_a_drawing_has_its_corners_half_a_pixel_before_the_cell_boundaries(pattern, decoder):
    found = decoder.decode(pattern.render(cell_px=24))
    assert len(found) == INNER_CORNERS
    assert abs(found.image_points - (24 * found.pattern_points - 0.5)).max() < 0.05


def test_moire_does_not_move_tiny_cells_that_all_meet_the_pixels_alike(flat, pattern, decoder):
    view = flat(pattern, 3, (100, 100), turn=np.pi / 4, blur=0)
    found = decoder.decode(view.image)
    assert len(found) > 0.95 * INNER_CORNERS
    assert np.sqrt(np.mean(view.errors(found) ** 2)) < 0.05


@pytest.mark.parametrize("mark", [0.15, 0.5])
def test_other_mark_sizes_beside_the_usual(flat, pattern, mark):
    other = sl.Pattern.from_symbols(sl.design(cols=20, rows=14, member=1).symbols, mark=mark)
    view = flat(other, 12)
    (found,) = sl.Decoder([pattern, other]).decode_all(view.image)
    assert found.pattern == other and len(found) > 0.9 * INNER_CORNERS
    assert view.errors(found).max() < 0.15


@pytest.mark.parametrize(
    "convert",
    [
        lambda grey: grey.astype(np.uint16) * 257,
        lambda grey: grey.astype(np.uint16) * 16,
        lambda grey: grey / 255,
        lambda grey: grey.astype(np.int32),
        lambda grey: np.dstack([grey] * 3),
        lambda grey: np.dstack([grey] * 3 + [grey * 0]),
        lambda grey: grey[..., None],
        lambda grey: np.asfortranarray(grey),
        lambda grey: np.broadcast_to(grey, grey.shape),  # read-only
        lambda grey: grey.tolist(),
    ],
)
def test_the_form_of_the_array_does_not_matter(decoder, view, convert):
    expected, found = decoder.decode(view.image), decoder.decode(convert(view.image))
    assert np.array_equal(found.ids, expected.ids)
    assert abs(found.image_points - expected.image_points).max() < 0.02


def test_threads_change_nothing(flat):
    pattern = sl.design(cols=90, rows=70)
    image = flat(pattern, 7, (640, 480)).image
    cv2.circle(image, (300, 200), 50, 128, -1)
    alone, *others = (sl.Decoder(pattern, threads=threads).decode(image) for threads in (1, 2, 7))
    assert len(alone) > 4000
    assert all(same(alone, other) for other in others)


def test_one_decoder_serves_many_threads(flat, pattern, decoder):
    images = [flat(pattern, 9, turn=turn).image for turn in range(6)] * 4
    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(decoder.decode, images))
    assert all(
        found and same(found, decoder.decode(image)) for found, image in zip(together, images, strict=True)
    )


def test_decoders_and_detections_can_be_pickled(decoder, view):
    found = pickle.loads(pickle.dumps(decoder)).decode(view.image)
    assert found and same(pickle.loads(pickle.dumps(found)), decoder.decode(view.image))


def test_a_region_reports_its_evidence(flat, pattern, decoder, view):
    (region,) = decoder.decode(view.image).regions
    assert (region.corners, region.marks_read, region.marks_wrong) == (INNER_CORNERS, 20 * 13 + 19 * 14, 0)
    assert 0 < region.false_alarm < 1e-6
    bounds = decoder.decode(view.image).false_alarm
    assert bounds.shape == (INNER_CORNERS,) and bounds.max() < 0.01 and np.median(bounds) < 1e-4


def test_a_blemish_costs_only_the_corners_beside_it(flat, pattern, decoder):
    symbols = pattern.symbols.copy()
    symbols[7, 9] ^= 1
    view = flat(sl.Pattern.from_symbols(symbols), 9)
    found = decoder.decode(view.image)
    assert len(found) >= INNER_CORNERS - 2 and view.errors(found).max() < 0.2


@pytest.mark.parametrize("jump", [(2, 0), (-4, 0), (1, 1), (6, 2), (3, -1)])
def test_no_id_crosses_a_depth_jump_at_which_the_chessboard_lines_up(jump):
    pattern, cell_px, seam = sl.design(cols=40, rows=24), 10, 154
    whole = cv2.GaussianBlur(pattern.render(cell_px=cell_px), (0, 0), 0.8)
    left, top = np.array([20, 20]) + np.multiply(jump, cell_px)
    image = whole[20:200, 20:320].copy()
    image[:, seam:] = whole[top : top + 180, left + seam : left + 300]
    copies = sl.Decoder(pattern).decode_all(image)
    for found in copies:
        beyond = found.image_points[:, :1] > seam
        truth = cell_px * (found.pattern_points - beyond * np.array(jump)) - 20.5
        assert abs(found.image_points - truth).max() < 1
    assert sum(map(len, copies)) > 0.8 * 29 * 17


def test_two_prints_of_one_member_are_two_copies(decoder, view):
    first, second = decoder.decode_all(np.hstack([view.image, view.image]))
    assert len(first) == len(second) == INNER_CORNERS
    assert np.allclose(abs(first.image_points - second.image_points), [320, 0], atol=0.05)


def test_a_larger_patch_decides_where_windows_repeat(flat):
    symbols = np.random.default_rng(1).integers(0, 4, (14, 24))
    symbols[2:12, 13:23] = symbols[2:12, 1:11]
    pattern = sl.Pattern.from_symbols(symbols)
    view, decoder = flat(pattern, 9), sl.Decoder(pattern)
    found = decoder.decode(view.image)
    assert len(found) == 23 * 13 and view.errors(found).max() < 0.1
    repeated = decoder.decode(pattern.render(cell_px=9)[27:99, 18:90])
    assert not repeated and "more than one place" in repeated.reason


def test_each_failure_has_its_true_reason(flat, pattern, decoder):
    chessboard = np.kron(np.indices((20, 20)).sum(axis=0) % 2 * 200, np.ones((10, 10)))
    cases = [
        (np.zeros((100, 100), np.uint8), "the image is blank"),
        (np.random.default_rng(0).random((100, 100)), "no pattern was seen"),
        (pattern.render(cell_px=20)[10:90, 10:70], "the largest piece of chessboard has 12 corners"),
        (chessboard, "a plain chessboard was found"),
        (cv2.GaussianBlur(chessboard, (0, 0), 2), "a chessboard was found, but no marks"),
        (
            flat(sl.design(cols=20, rows=14, member=3), 9).image,
            "a chessboard with marks was found, but they do not match this pattern",
        ),
    ]
    for image, reason in cases:
        found = decoder.decode(image)
        assert found.reason.startswith(reason)
        assert found.image_points.shape == found.pattern_points.shape == (0, 2) and not len(found.ids)
        assert decoder.decode_all(image) == []


def test_warnings_name_the_trouble(flat, pattern, decoder, view):
    cases = {
        "Clipping": view.exposed(2),
        "Low contrast": view.exposed(0.01),
        "Small cells": flat(pattern, 3.3, (120, 100), blur=0.4).image,
    }
    for trouble, image in cases.items():
        found = decoder.decode(image)
        assert found and [warning.split(":")[0] for warning in found.warnings] == [trouble]
    unread = decoder.decode(flat(sl.design(cols=20, rows=14, member=3), 9).exposed(2))
    assert not unread and unread.warnings[0].startswith("Clipping")


def test_explain_draws_and_times_the_stages(decoder, view):
    explanation = decoder.explain(view.image)
    assert same(explanation.detections[0], decoder.decode(view.image))
    assert list(explanation.pictures) == ["saddles", "seeds", "grow", "confirm", "settle"]
    assert {"pyramid", "saddles", "seeds", "regions", "refine", "settle"} <= set(explanation.seconds)
    x, y = np.rint(explanation.detections[0].image_points).astype(int).T
    for picture in (explanation.pictures["confirm"], draw_overlay(view.image, explanation.detections)):
        red, green, _ = picture[y, x].astype(int).T
        assert np.mean(green > red + 100) > 0.95


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (None, "must be an array"),
        ("photo.png", "read_image opens a file"),
        (Path("photo.png"), "read_image opens a file"),
        (np.zeros(9), "shape"),
        (np.zeros((3, 40, 40)), "shape"),
        (np.zeros((0, 5)), "pixels"),
        (np.zeros((9, 9), complex), "real numbers"),
        ([[1, 2], [3]], "rectangular"),
    ],
)
def test_what_is_no_image_is_refused(decoder, bad, cause):
    with pytest.raises(sl.InputError, match=cause):
        decoder.decode(bad)


def test_bad_arguments_are_refused(pattern):
    for bad in ([], "board.json", pattern.symbols, [pattern, None]):
        with pytest.raises(sl.InputError, match="needs a Pattern"):
            sl.Decoder(bad)
    with pytest.raises(sl.InputError, match="threads"):
        sl.Decoder(pattern, threads=0)


@given(
    arrays.arrays(
        st.sampled_from(["u1", ">u2", "i8", "f4", "f8", "?"]),
        arrays.array_shapes(min_dims=2, max_dims=2, max_side=40),
    )
)
def test_any_small_array_gives_a_reason(decoder, image):
    found = decoder.decode(image)
    assert not found and found.reason
