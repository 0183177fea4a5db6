import os
import stat
from pathlib import Path

import pytest

from slpattern import InputError
from slpattern.files.atomic import replacing, write_bytes

pytestmark = pytest.mark.skipif(os.name == "nt", reason="links need a privilege, and modes do not exist")


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in ("here", "there"):
        Path(folder).mkdir()


@pytest.mark.parametrize("dangling", [False, True])
def test_a_chain_of_links_stays_and_its_end_is_written(dangling):
    if not dangling:
        Path("there/file").write_text("old")
    os.symlink("../there/second", "here/first")
    os.symlink("file", "there/second")
    write_bytes("here/first", b"new")
    assert (os.readlink("here/first"), os.readlink("there/second")) == ("../there/second", "file")
    assert Path("there/file").read_text() == "new"


def test_a_failure_leaves_the_link_and_its_file_as_they_were():
    Path("there/file").write_text("old")
    os.symlink("../there/file", "here/link")
    with pytest.raises(KeyboardInterrupt), replacing("here/link") as file:
        file.write(b"new")
        assert len(os.listdir("there")) == 2  # the draft is on the disk of the file that it replaces
        raise KeyboardInterrupt
    assert (Path("here/link").read_text(), os.listdir("there")) == ("old", ["file"])


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o755])
@pytest.mark.parametrize("name", ["file", "link"])
def test_the_mode_is_kept(name, mode):
    Path("file").touch()
    os.chmod("file", mode)
    os.symlink("file", "link")
    write_bytes(name, b"new")
    assert stat.S_IMODE(os.stat("file").st_mode) == mode


@pytest.mark.parametrize(
    ("target", "cause"),
    [("link", "form a loop"), ("there", "is a folder"), ("gone/file", "gone does not exist")],
)
def test_a_link_that_leads_to_no_place_is_named_and_kept(target, cause):
    os.symlink(target, "link")
    with pytest.raises(InputError, match=f"cannot write link: .*{cause}"):
        write_bytes("link", b"new")
    assert os.readlink("link") == target


def test_a_pipe_is_written_to_and_not_replaced():
    os.mkfifo("pipe")
    with open(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_bytes("pipe", b"new")
        assert reader.read() == b"new"
    assert Path("pipe").is_fifo()
