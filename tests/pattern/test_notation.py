import pytest

from slpattern import InputError
from slpattern.pattern import notation


@pytest.mark.parametrize(
    ("parser", "spellings", "value"),
    [
        (notation.parse_mm, ["7.5", "7,5", " 7,5 mm", "0.75CM", "７．５"], 7.5),
        (notation.parse_mm, ["0.5in", '.5"'], 12.7),
        (notation.parse_number, ["1/4", "0,25"], 0.25),
        (notation.parse_pixels, ["16", "16px", "16 PX"], 16),
        (notation.parse_size, ["1920x1080", "1920X1080", "1920×1080", "1920 * 1080 px"], (1920, 1080)),
        (notation.parse_paper, ["a4", "A4", "DIN A4", "a-4", "21x29,7cm", "210 × 297"], (210, 297)),
        (notation.parse_paper, ["letter", "US Letter", "8,5x11in"], (215.9, 279.4)),
        (notation.parse_pitch_mm, ["9,96", "9.96x9.96"], (9.96, 9.96)),
        (notation.parse_pitch_mm, ["9,96×10,02 mm"], (9.96, 10.02)),
    ],
)
def test_options_are_read_as_people_type_them(parser, spellings, value):
    assert [parser(text) for text in spellings] == [value] * len(spellings)


@pytest.mark.parametrize("text", ["", "-3", "7 5", "nan", "inf", "1e3", "1,2,3", "1/0", "7 furlongs"])
def test_what_is_no_length_is_refused(text):
    for parser in (notation.parse_mm, notation.parse_number, notation.parse_size_mm):
        with pytest.raises(InputError, match="such as"):
            parser(text)


def test_an_unknown_paper_gets_the_list():
    with pytest.raises(InputError, match=r"'B9'.*A0, A1.*Tabloid"):
        notation.parse_paper("B9")
