from pathlib import Path

import av
import numpy as np
import pytest
from PIL import Image

import slpattern as sl
from slpattern.files.destinations import Destination
from slpattern.files.images.batch import Batch


@pytest.fixture(autouse=True)
def _two_images_and_a_video(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a.png", "a.jpg"):
        Image.new("L", (16, 16)).save(name)
    with av.open("v.avi", "w") as container:
        stream = container.add_stream("mpeg4", 25, width=16, height=16)
        container.mux(stream.encode(av.VideoFrame.from_ndarray(np.zeros((16, 16, 3), np.uint8))))
        container.mux(stream.encode())


@pytest.mark.parametrize(
    ("name", "images", "files"),
    [
        ("out.NPY", ["a.png"], ["out.NPY"]),
        ("out.tif", ["a.jpg", "a.png"], ["out-a.tif", "out-a-2.tif"]),
        ("out.tif", ["v.avi"], ["out-v#000000.tif"]),
        ("run.2", ["a.png", "v.avi"], ["run.2/a-depth.tif", "run.2/v#000000-depth.tif"]),
    ],
)
def test_the_names_that_are_checked_beforehand_are_those_that_are_written(name, images, files):
    destination = Destination(Path(name), (".tif", ".npy"), "-depth")
    batch = Batch(images)
    written = [destination.path_for(outcome.stem, batch) for outcome in batch.map(np.shape)]
    assert written == destination.paths_for(batch) == [Path(file) for file in files]


def test_a_name_in_another_format_does_not_become_a_folder():
    with pytest.raises(sl.InputError, match=r"ends in \.tif, or a folder"):
        Destination(Path("out.exr"), (".tif",)).prepare()
    Destination(Path("out"), (".tif",)).prepare()
    assert Path("out").is_dir() and not Path("out.exr").exists()


def test_a_free_name_replaces_nothing():
    assert Destination(Path(), (".png",)).free_path_for("a") == Path("a (2).png")
