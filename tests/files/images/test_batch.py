import threading
import weakref
from pathlib import Path

import cv2
import numpy as np
import pytest
from PIL import Image

import slpattern as sl
from slpattern.files.images import batch as batch_module
from slpattern.files.images.batch import Batch, read_named
from slpattern.files.images.video import frame_count, frame_rate, read_video, video_frames

CODECS = {"avi": "MJPG", "mp4": "mp4v", "mkv": "MJPG"}
STEP = 4  # of the red level from frame to frame


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(*names):
    for level, name in enumerate(names):
        Path(name).parent.mkdir(exist_ok=True)
        Image.new("L", (8, 6), level).save(name, "PNG")


def film(name, frames=12):
    kind = name.rsplit(".")[-1]
    writer = cv2.VideoWriter(f"draft.{kind}", cv2.VideoWriter.fourcc(*CODECS[kind]), 25, (64, 48))
    for index in range(frames):
        noise = np.random.default_rng(index).integers(0, 40, (48, 64), np.uint8)
        writer.write(np.dstack([noise, noise, np.full_like(noise, 20 + STEP * index)]))
    writer.release()
    return Path(f"draft.{kind}").replace(name)


def names(*inputs):
    return [Path(outcome.name).as_posix() for outcome in Batch(inputs).map(np.shape)]


def test_files_folders_and_globs_come_in_natural_order():
    ordered = ["s [1]/a2.png", "s [1]/A10.JPG", "s [1]/b", "s [1]/b1.png"]
    save(*ordered, "s [1]/._a2.png", "s [1]/notes.txt")
    assert names("s [1]") == names("s [1]/*") == names(*ordered[::-1], "s [1]") == ordered
    assert names("**/*.png") == names("*/[ab][0-9].png") == [ordered[0], ordered[3]]


def test_each_bad_input_is_named_and_the_rest_is_done():
    save("1.png", "4.png")
    Path("2.png").touch()
    Path("3.png").write_bytes(Path("1.png").read_bytes()[:45])
    Path("void").mkdir()
    batch = Batch([".", "5.png", "void", "*.tif"])
    outcomes = list(batch.map(np.max))
    assert batch.total == len(outcomes) == 7
    assert [(each.name, each.value) for each in outcomes if not each.error] == [("1.png", 0), ("4.png", 1)]
    assert all(each.name in each.error for each in outcomes if each.value is None)


def test_an_input_error_in_the_work_names_the_image():
    def work(image):
        raise sl.InputError("too small")

    save("1.png")
    assert [outcome.error for outcome in Batch("1.png").map(work)] == ["1.png: too small"]


def test_stems_never_collide():
    save("l/1.png", "r/1.PNG", "r/1-2.png")
    assert len({outcome.stem for outcome in Batch(["l", "r"]).map(np.shape)}) == 3


def test_images_are_worked_on_side_by_side_and_still_come_in_order(monkeypatch):
    monkeypatch.setattr(batch_module, "usable_cores", lambda: 2)
    second_is_done = threading.Event()

    def work(image):
        if image.max() == 1:
            second_is_done.set()
        return second_is_done.wait(20), image.max()

    save("1.png", "2.png")
    assert [outcome.value for outcome in Batch(".").map(work)] == [(True, 0), (True, 1)]


@pytest.mark.parametrize(("budget", "most"), [(10**9, 6), (64 * 48, 3)])
def test_memory_does_not_grow_with_the_frames(monkeypatch, budget, most):
    monkeypatch.setattr(batch_module, "usable_cores", lambda: 2)
    monkeypatch.setattr(batch_module, "PIXELS_IN_FLIGHT", budget)
    frames, alive = [], []

    def watched(path, every):
        for frame in video_frames(path):
            frames.append(weakref.ref(frame.image))
            alive.append(sum(reference() is not None for reference in frames))
            yield frame

    monkeypatch.setattr(batch_module, "video_frames", watched)
    assert len(list(Batch(film("a.avi", 50)).map(np.shape))) == len(alive) == 50
    assert max(alive) <= most + 2  # each thread may still hold the one that it has finished


def test_progress_counts_and_can_cancel():
    calls = []

    def progress(done, total):
        calls.append((done, total))
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        list(Batch(film("a.avi")).map(np.shape, progress=progress))
    assert calls == [(0, 12), (1, 12), (2, 12)]


@pytest.mark.parametrize("kind", CODECS)
def test_a_video_gives_its_frames_in_rgb(kind):
    path = film(f"видео 100%d.{kind}")
    batch = Batch(path, every=5)
    outcomes = list(batch.map(lambda frame: frame[..., 0].mean()))
    assert (frame_count(path), frame_rate(path), batch.total) == (12, 25, 3)
    assert [outcome.name for outcome in outcomes] == [f"{path}#{index}" for index in (0, 5, 10)]
    assert [outcome.value for outcome in outcomes] == pytest.approx([20, 40, 60], abs=STEP)


@pytest.mark.parametrize("kind", CODECS)
def test_a_cut_off_video_is_named_after_the_frames_it_has(kind):
    path = film(f"a.{kind}", 40)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    *good, last = Batch(path).map(np.shape)
    assert f"a.{kind}" in last.error and "cut off" in last.error
    assert len(good) > 10 or kind == "mp4"  # whose index was in the part that is lost


def test_an_outcomes_name_gives_its_image_again():
    save("a#1")
    for outcome in Batch(["a#1", film("b#2.avi", 4)]).map(np.copy):
        assert np.array_equal(read_named(outcome.name), outcome.value)
    with pytest.raises(sl.InputError, match="no frame 4"):
        read_named("b#2.avi#4")


def test_a_phones_rotation_is_not_applied():
    path = film("a.mp4")
    one, last = 0x10000, 0x40000000
    upright, turned = (
        np.array([*corner[:2], 0, *corner[2:], 0, 0, 0, last], ">i4").tobytes()
        for corner in ([one, 0, 0, one], [0, one, -one, 0])
    )
    before, _, after = path.read_bytes().rpartition(upright)
    path.write_bytes(before + turned + after)
    assert cv2.VideoCapture(str(path)).get(cv2.CAP_PROP_ORIENTATION_META) in (90, 270)
    assert next(read_video(path)).shape == (48, 64, 3)
