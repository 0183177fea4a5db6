"""What only Windows refuses."""

import os

import pytest

from slpattern import InputError
from slpattern.files.atomic import write_bytes

pytestmark = pytest.mark.skipif(os.name != "nt", reason="for Windows")


def test_a_file_that_is_open_elsewhere_is_named_as_that_and_kept(tmp_path):
    path = tmp_path / "points.csv"
    path.write_bytes(b"old")
    with path.open("rb"), pytest.raises(InputError, match=r"points\.csv: another program has it open"):
        write_bytes(path, b"new")
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"old"]


@pytest.mark.parametrize("name", ["12:30.csv", "what?.csv"])
def test_a_name_that_windows_forbids_is_refused(name, tmp_path):
    with pytest.raises(InputError, match="Windows allows none"):
        write_bytes(tmp_path / name, b"new")
