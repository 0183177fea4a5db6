import pytest
from hypothesis import given
from hypothesis import strategies as st

from slpattern import InputError
from slpattern.files.text import read_text

LINES = st.lists(st.text("ab1 ,é写😀", max_size=5), max_size=4).map(lambda lines: ["{", *lines])
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


@given(LINES, st.sampled_from(ENCODINGS), st.sampled_from(["\n", "\r\n", "\r"]))
def test_text_is_the_same_in_any_encoding_and_with_any_line_ends(tmp_path_factory, lines, encoding, end):
    path = tmp_path_factory.getbasetemp() / "any.txt"
    path.write_bytes(end.join(lines).encode(encoding))
    assert read_text(path) == "\n".join(lines)


def test_text_is_read_up_to_its_limit(tmp_path):
    (tmp_path / "a.txt").write_text("1" * 2**20)
    assert len(read_text(tmp_path / "a.txt", most_bytes=2**20)) == 2**20
    with pytest.raises(InputError, match=r"a\.txt is too large.* 0\.5 MB at most"):
        read_text(tmp_path / "a.txt", most_bytes=2**19)
