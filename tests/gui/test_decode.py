import csv
import json
import threading

import av
import cv2
import numpy as np
from slpattern_gui import shots

import slpattern as sl


def saved_points(path, image=None):
    with open(path, newline="") as file:
        rows = [row for row in csv.DictReader(file) if image in (None, row["image"])]
    return np.array([int(row["id"]) for row in rows]), np.array([[row["x"], row["y"]] for row in rows], float)


def assert_true_to(photo, ids, points):
    assert len(ids) > 0.8 * len(photo.truth.ids)
    assert np.abs(points - photo.truth.image_points_by_id[ids]).max() < 0.5


def test_from_an_opened_image_to_the_saved_points(user, photos, photo_files, tmp_path):
    page = user.go("Decode")
    user.click("Open images…", answers=[photo_files[0]])
    with_ids = user.sees(page.picture)
    user.click("Show IDs")
    assert (user.sees(page.picture) != with_ids).any()
    user.click("Save points…", answers=[tmp_path / "points"])
    assert_true_to(photos[0], *saved_points(tmp_path / "points.csv"))


def test_the_map_marks_only_the_part_of_the_pattern_that_is_seen(user, photos, tmp_path):
    page, truth = user.go("Decode"), photos[0].truth
    bare = user.sees(page.map)
    cv2.imwrite(str(tmp_path / "part.png"), photos[0].image[:240])
    user.drop(tmp_path / "part.png")
    marked = user.sees(page.map) != bare
    x, y = page.map.to_widget(truth.pattern_points).astype(int).T
    height = truth.image_points[:, 1]
    assert marked[y, x][height < 210].mean() > 0.8
    assert not marked[y, x][height > 270].any()


def test_dropped_files_go_on_past_a_bad_one_and_a_failure_shows_its_reason(user, photos, video, tmp_path):
    (tmp_path / "a.png").write_text("no image")
    cv2.imwrite(str(tmp_path / "b.png"), np.full((120, 160), 9000, np.uint16))
    user.drop(tmp_path / "a.png", tmp_path / "b.png", video)
    page = user.window.page
    assert page.title == "Decode" and page.list.count() == 2 + 3 * len(photos)
    assert "a.png" in user.error
    rows = {shot.short_name: row for row, shot in enumerate(page.list.shots)}
    page.list.setCurrentRow(rows["b.png"])
    user.settle()
    reason = sl.Decoder(user.session.board.pattern).decode(sl.read_image(tmp_path / "b.png")).reason
    assert reason[1:] in page.captioned.caption.text()
    page.list.setCurrentRow(rows["board.avi#7"])
    user.settle()
    assert np.abs(page.shot.load()[..., 0] - photos[2].image.astype(int)).mean() < 5
    user.click("Save points…", answers=[tmp_path / "points.csv"])
    assert_true_to(photos[2], *saved_points(tmp_path / "points.csv", f"{video}#7"))


def test_images_are_decoded_again_once_the_right_spec_is_opened(user, photo_files, tmp_path):
    sl.export(user.session.board, tmp_path / "right.json")
    sl.export(sl.Spec.for_paper(member=4), tmp_path / "wrong.json")
    user.drop(photo_files[0], tmp_path / "wrong.json")
    page = user.window.page
    assert [shot.corners for shot in page.list.shots] == [0]
    user.drop(tmp_path / "right.json")
    assert [shot.corners > 100 for shot in page.list.shots] == [True]


def test_the_virtual_camera_follows_its_sliders(user, tmp_path):
    page = user.go("Decode")
    user.click("Start camera")
    user.wait(lambda: page.shot)
    first = page.shot
    user.window.camera.virtual_controls.sliders["across"].setValue(10)
    user.wait(lambda: page.shot is not first)
    moved = page.shot.detections[0].image_points.mean(axis=0) - first.detections[0].image_points.mean(axis=0)
    assert 100 < moved[0] < 140  # a tenth of the distance, at a focal length of 1200 px
    user.click("Keep frame")
    assert "1 kept frame" in page.unsaved[0].what
    user.click("Save points…", answers=[tmp_path / "points.json"])
    assert len(json.loads((tmp_path / "points.json").read_text())["images"]) == 1
    assert not page.unsaved


def test_a_slow_live_view_skips_to_the_newest_frame(user, webcam, photos, monkeypatch):
    sent, decoded, go_on = [], [], threading.Event()

    def numbered_frame():
        sent.append(len(sent))
        return np.full((48, 64), min(sent[-1], 20), np.uint8)

    def slow_decoding(job, pattern, name, image):
        decoded.append(int(image[0, 0, 0]))
        go_on.wait()
        return shots.Shot.of(name, (), image)

    webcam.scene, webcam.interval_s = numbered_frame, 0.01
    monkeypatch.setattr(shots, "decode_frame", slow_decoding)
    user.go("Decode")
    user.click("Start camera", settle=False)
    user.wait(lambda: len(sent) > 22)
    user.qtbot.wait(50)
    go_on.set()
    user.wait(lambda: len(decoded) > 1)
    assert decoded[1] == 20
    user.click("Stop camera")
    user.wait(lambda: not webcam.opened)


def test_a_stopped_camera_leaves_no_live_view_behind(user):
    page = user.go("Decode")
    user.click("Start camera")
    user.wait(lambda: "Live view" in page.captioned.caption.text())
    user.click("Stop camera")
    assert page.picture.empty and not page.captioned.caption.text()


def test_a_video_of_sixteen_bits_plays_as_a_camera(user, photos, tmp_path):
    deep = photos[0].image.astype(np.uint16) * 257
    with av.open(tmp_path / "deep.mkv", "w") as file:
        stream = file.add_stream("ffv1", rate=1, width=640, height=480, pix_fmt="gray16le")
        for stamp in (0, 3600):
            frame = av.VideoFrame.from_ndarray(deep, format="gray16le")
            frame.pts = stamp
            file.mux(stream.encode(frame))
        file.mux(stream.encode())
    page = user.go("Decode")
    user.click("Show IDs")
    user.choose(user.window.camera.sources, "Video file…")
    user.click("Start camera", answers=[tmp_path / "deep.mkv"])
    user.wait(lambda: page.shot)
    assert page.shot.corners > 100
    seen = user.sees(page.picture)
    points = np.mgrid[20:620:7, 20:460:7].reshape(2, -1).T
    x, y = page.picture.to_widget(points + 0.5).astype(int).T
    assert np.corrcoef(seen[y, x], deep[points[:, 1], points[:, 0]])[0, 1] > 0.8
