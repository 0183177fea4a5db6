import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import slpattern as sl

LETTERS = "0123456789abcdeflmopsxMA.,-:=_ ×–٣²İ\n\0"


def test_a_label_rebuilds_its_spec(any_spec):
    rebuilt = sl.load_spec(any_spec.label)
    assert rebuilt == any_spec
    assert rebuilt.pattern.construction == any_spec.pattern.construction


def test_a_label_is_read_as_people_copy_it(any_spec):
    label = any_spec.label
    body, check = label.rsplit("-", 1)
    copies = [label.lower(), label.upper(), f" {label}\n", label.replace("-", " – "), label.replace(".", ",")]
    copies += ["SLPl" + label[4:].replace("x", "×", 1), f"{body}-{check.replace('0', 'O').replace('1', 'l')}"]
    assert [sl.load_spec(copy) for copy in copies] == [any_spec] * len(copies)


def test_no_wrong_digit_or_swap_gets_through(board):
    label = board.label
    digits = [at for at in range(4, len(label)) if label[at].isdigit()]
    typos = {label[:at] + digit + label[at + 1 :] for at in digits for digit in "0123456789"}
    typos |= {label[:at] + label[at + 1] + label[at] + label[at + 2 :] for at in range(5, len(label) - 1)}
    typos |= {label.replace("18x26", "26x18"), label.replace("A4", "A4L"), label[:-7]}
    for typo in typos - {label}:
        with pytest.raises(sl.InputError, match=r"the label .* cannot be used"):
            sl.load_spec(typo)


@settings(max_examples=40)
@given(st.data())
def test_a_garbled_label_is_refused_or_still_means_the_same(any_spec, data):
    label = any_spec.label
    at, lost = data.draw(st.integers(0, len(label))), data.draw(st.integers(0, 3))
    garbled = label[:at] + data.draw(st.text(LETTERS, max_size=3)) + label[at + lost :]
    try:
        spec = sl.load_spec(garbled)
    except sl.InputError:
        return
    assert spec == any_spec


def test_a_newer_label_says_so(board):
    with pytest.raises(sl.InputError, match="newer slpattern"):
        sl.load_spec(board.label.replace("SLP1", "SLP3"))


def test_a_label_that_cannot_hold_its_symbols_says_so():
    spec = sl.Spec.for_paper(
        pattern=sl.Pattern.from_symbols(np.random.default_rng(0).integers(0, 4, (50, 40)))
    )
    with pytest.raises(sl.InputError, match="only the spec file"):
        sl.load_spec(spec.label)


@pytest.mark.parametrize(
    ("label", "checksum"),
    [
        ("SLP1-18x26-10mm-A4-M0-A0BA04", "1362843db2504347"),
        ("SLP1-40x28-7.5mm-333.3x250-M7-mark0.2857142857142857-margin9.5-A7A3B2", "7403782abb19a4c7"),
        ("SLP1-19x15-25.4mm-LegalL-M0-E21A9B", "2854df3a61a47798"),
        ("SLP1-85x48-16px-1366x768-M1-A6A1DA", "cace9ba0ecd201e4"),
        ("SLP1-9x8-20px-800x600-M0-at3x40-27A9A7", "1edae35fd6770ca6"),
        ("SLP1-20x15-12mm-A4L-F:zech:order=64:column=m_sequence:field=4-AC9EEC", "5f1417d51488cdb1"),
        ("SLP1-9x11-20mm-A4-SN4HR25NA73LRDROJGFJ3E3MHMRTW6SWUN4WXVLYI-mark0.4-FE538F", "8617fd7a3214acf4"),
    ],
)
def test_labels_that_are_already_on_paper_still_open(label, checksum):
    spec = sl.load_spec(label)
    assert (spec.label, spec.pattern.checksum) == (label, checksum)
