import numpy as np
import pytest

import slpattern as sl
from slpattern import codes
from slpattern.pattern.conversion import unchecked_pattern
from slpattern.pattern.families import checked_pattern, family_pattern

# Printed labels name these, so their symbols never change.
CHECKSUMS = {
    "zech order=64 field=4": "c3738e911903c29c",
    "zech order=27": "01b9eedb8699b165",
    "zech order=64 column=gmw": "d8588404a156796d",
    "golomb order=32 alpha=2 beta=5": "aa3ef471a4328741",
    "lempel order=32 alpha=3": "7935d4e71b09535c",
    "quadratic p=31 column=hall": "fb30ec70b574cbda",
    "polynomial p=31 coefficients=1,0,0,0": "f75249af828a5cc7",
    "exponential p=23": "7b20617027929973",
    "inverse-exponential p=23 column=binary-legendre": "04691897f7203da8",
    "index p=31 column=sidelnikov": "2a92f6194cdf944a",
    "hyperbolic p=31": "ee68b26a9cabfe2c",
    "m-array order=32": "678eede1d704a3a4",
    "perfect-m-array order=32": "fcb0785525fd7a96",
}


@pytest.mark.parametrize("description", CHECKSUMS)
def test_symbols_never_change_and_the_construction_rebuilds_them(description):
    pattern = unchecked_pattern(description)
    assert pattern.checksum == CHECKSUMS[description]
    assert unchecked_pattern(pattern.construction["description"]) == pattern


@pytest.mark.parametrize(
    "description", ["zech order=64 field=4", "zech order=27", "exponential p=31", "m-array order=32"]
)
def test_a_family_is_certified_like_a_design(description):
    pattern, cautions = checked_pattern(description, cols=25, rows=24)
    assert cautions == ()
    assert [check.holds for check in sl.certify(pattern).checks] == [True] * 3
    assert pattern.locate(pattern.symbols[7 : 7 + pattern.window, 11:13]) == (7, 11)


@pytest.mark.parametrize("description", CHECKSUMS)
def test_a_part_of_every_family_decodes_upright_and_in_a_mirror(description):
    pattern, cell_px = unchecked_pattern(description), 12
    upright = pattern.render(cell_px=cell_px, origin=(2.5, 3.5), size_px=(18 * cell_px, 18 * cell_px))
    decoder = sl.Decoder(pattern)
    for mirrored in (False, True):
        found = decoder.decode(np.fliplr(upright) if mirrored else upright)
        truth = (found.pattern_points - (2.5, 3.5)) * cell_px - 0.5
        truth[:, 0] = len(upright) - 1 - truth[:, 0] if mirrored else truth[:, 0]
        assert len(found) >= 16 * 16
        assert found.mirrored == mirrored
        assert np.abs(found.image_points - truth).max() < 0.3


def test_values_become_symbols_and_blank_columns_go():
    assert unchecked_pattern([[-1, 1], [1, 1], [1, -1]]).symbols.tolist() == [[1, 2], [2, 2], [2, 1]]
    assert unchecked_pattern([[-1, 1], [0, 1], [1, -1]]).symbols.tolist() == [[1, 2], [0, 2], [2, 1]]
    made = codes.construct("zech order=16 field=4")
    for source in (made, made.symbols, made.symbols.matrix):
        assert unchecked_pattern(source).symbols.tolist() == made.symbols.matrix[:, 1:].tolist()


@pytest.mark.parametrize(
    ("description", "symmetry"),
    [
        ("quadratic p=31", "left-right mirror image"),
        ("index p=31 column=sidelnikov", "left-right mirror image"),
        ("exponential p=29", "top-bottom mirror image"),
        ("hyperbolic p=29", "half turn"),
    ],
)
def test_a_symmetric_array_gets_a_warning(description, symmetry):
    with pytest.warns(UserWarning, match=f"its own .*{symmetry}"):
        family_pattern(description)


def test_a_pattern_with_repeated_parts_gets_a_warning():
    symbols = np.random.default_rng(0).integers(0, 4, (24, 40))
    symbols[:20, 20:] = symbols[2:22, :20]
    (caution,) = checked_pattern(symbols)[1]
    assert "mistaken for each other" in caution


def test_a_pattern_that_is_its_own_mirror_image_is_refused():
    tops, lefts = np.random.default_rng(0).integers(0, 2, (2, 12, 12))
    symbols = (tops ^ tops[:, ::-1]) + 2 * (lefts ^ np.roll(lefts[:, ::-1], 1, axis=1))
    with pytest.raises(sl.InputError, match="the same when it is mirrored left to right"):
        family_pattern(symbols)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("index p=31", {}, "this array has 30; try column=sidelnikov"),
        (np.ones((9, 9)), {}, "this array has 1"),
        ("zech order=16", {"cols": 15}, "at most 14"),
    ],
)
def test_what_cannot_be_drawn(source, options, message):
    with pytest.raises(sl.InputError, match=message):
        family_pattern(source, **options)


def test_the_certificate_of_a_symmetric_array_repeats_its_warning_and_promises_no_mirror():
    with pytest.warns(UserWarning, match="wrong IDs"):
        pattern = sl.family_pattern("own shifts=0,6,4,1,4,6,0 rows=7")
    certificate = sl.certify(pattern)
    assert certificate and "left-right mirror image" in certificate.symmetries
    assert "wrong IDs" in certificate.summary[0] and str(certificate).endswith(certificate.summary[0])
    assert "in a mirror" not in " ".join(certificate.summary)
    assert sl.certify(sl.family_pattern("exponential p=23 column=legendre")).symmetries == ()
