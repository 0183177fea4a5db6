import re
import threading
from collections import deque
from dataclasses import replace
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from plyfile import PlyData
from PyQt6.QtCore import QPoint, Qt
from scipy.spatial.transform import Rotation
from slpattern_gui import scans
from slpattern_gui.devices.virtual import virtual_rig
from slpattern_gui.pages.scan.saving import FORMATS
from slpattern_gui.widgets import rig_box

import slpattern as sl
from slpattern import simulate

DISTANCES_MM = (900, 920, 940)


@pytest.fixture(scope="module")
def walls(tmp_path_factory):
    """A rig, its pattern, and a wall that backs away: its first picture, and a video
    that ends in the dark.
    """
    folder = tmp_path_factory.mktemp("walls")
    rig = simulate.example_rig(camera_size=(480, 360), projector_size=(400, 250))
    beam = sl.Spec.for_projector((400, 250), cell_px=16, member=2)
    photos = [
        simulate.photograph(rig, simulate.wall(distance_mm=each), projected=beam) for each in DISTANCES_MM
    ]
    cv2.imwrite(str(folder / "wall.png"), photos[0].image)
    writer = cv2.VideoWriter(str(folder / "walls.avi"), cv2.VideoWriter.fourcc(*"MJPG"), 30, rig.camera.size)
    for image in [*(photo.image for photo in photos), np.zeros_like(photos[0].image)]:
        writer.write(cv2.cvtColor(image, cv2.COLOR_GRAY2BGR))
    writer.release()
    sl.save_calibration(folder / "rig.yaml", rig)
    sl.export(beam, folder / "beam.json")
    return SimpleNamespace(
        setup=(folder / "rig.yaml", folder / "beam.json"),
        image=folder / "wall.png",
        video=folder / "walls.avi",
        corners=len(photos[0].truth.ids),
        rig=rig,
    )


def scan_of(user, walls, *files):
    user.drop(*walls.setup, *files)
    assert user.window.page.title == "Scan"
    return user.window.page


def click_at(user, view, place):
    user.qtbot.mouseClick(view, Qt.MouseButton.LeftButton, pos=QPoint(*np.rint(place).astype(int).tolist()))


def number_after(word, text):
    return float(re.search(rf"{word} (-?[\d.]+)", text)[1])


def depth_in(path):
    return np.median(PlyData.read(path)["vertex"]["z"])


def test_from_an_opened_image_to_a_file_in_each_format(user, walls, tmp_path):
    page = user.go("Scan")
    user.click("Open…", answers=[walls.image])
    assert "no rig" in user.error
    user.click("Open rig…", answers=[walls.setup[0]])
    user.click("Open…", answers=[walls.image])
    assert "400×250" in user.error
    user.click("Open spec…", answers=[walls.setup[1]])
    user.click("Open…", answers=[walls.image])
    assert "wall.png, with rig.yaml" in page.outcome.text()
    for number, name in enumerate(FORMATS):
        user.choose(page.format, name)
        user.click("Save…", answers=[tmp_path / str(number)])
        assert not user.error, name
    mesh, stl, obj, tiff, npy, png, sigma, picture, points, corners, lattice, photograph = (
        next(tmp_path.glob(f"{number}.*")) for number in range(len(FORMATS))
    )
    assert np.array_equal(sl.read_image(photograph), sl.read_image(walls.image))
    depths = [depth_in(each) for each in (mesh, points, corners, lattice)]
    depths += [np.median(sl.load_mesh(each).points_mm[:, 2]) for each in (stl, obj)]
    depths += [
        np.nanmedian(cv2.imread(str(tiff), -1)),
        np.nanmedian(np.load(npy)),
        cv2.imread(str(png), -1)[180, 240],
    ]
    assert depths == pytest.approx([900] * 9, abs=0.5)
    assert 0 < np.nanmedian(cv2.imread(str(sigma), -1)) < 1 and cv2.imread(str(picture)).std() > 20
    mesh, points, corners, lattice = (PlyData.read(each) for each in (mesh, points, corners, lattice))
    assert len(mesh["face"]) > len(mesh["vertex"]) == len(points["vertex"]) > 50 * walls.corners
    assert "face" not in points and "face" not in corners
    assert len(lattice["face"]) > len(corners["vertex"]) > 0.8 * walls.corners


@pytest.mark.parametrize("kept_bytes", [2**30, 0], ids=["in memory", "read again"])
def test_every_frame_of_a_video_is_scanned_and_saved_over_nothing(
    user, walls, tmp_path, monkeypatch, kept_bytes
):
    monkeypatch.setattr(scans, "_KEPT_BYTES", kept_bytes)
    page = scan_of(user, walls, walls.video)
    assert [scan.points > 0 for scan in page.scans.items] == [True, True, True, False]
    assert (page.scans.items[0].image is None) == (kept_bytes == 0)
    for _ in range(2):
        user.qtbot.keyClick(page.list, Qt.Key.Key_Down)
    user.settle()
    assert np.nanmedian(page.viewer.map_view.map.values_mm) == pytest.approx(940, abs=1)
    user.qtbot.keyClick(page.list, Qt.Key.Key_Down)
    user.settle()
    assert page.viewer.model_view.empty and "No surface" in page.outcome.text()
    assert not user.button("Save…").isEnabled()
    (folder := tmp_path / "out").mkdir()
    (older := folder / "walls#000001.ply").write_text("older")
    user.click("Save all…", answers=[folder])
    assert older.read_text() == "older" and not page.unsaved
    assert [depth_in(path) for path in sorted({*folder.iterdir()} - {older})] == pytest.approx(
        DISTANCES_MM, abs=1
    )


def test_the_virtual_camera_scans_a_surface_that_turns_and_is_cut_by_depth(user, tmp_path):
    page = user.go("Scan")
    viewer, view = page.viewer, page.viewer.model_view
    user.click("Start camera", settle=False)
    user.click("Capture")
    before = user.sees(view)
    user.drag(view, 120, 0)
    assert (user.sees(view) != before).mean() > 0.03
    assert "second point" not in viewer.panes[0].caption.text()
    user.menu("Show all")
    user.wait(lambda: not view.moving)
    assert np.array_equal(user.sees(view), before)
    user.choose(viewer.colours, "Plain")
    assert len(np.unique(user.sees(view))) > 50  # one colour, so these are the shades

    assert np.nanmax(viewer.map_view.map.values_mm) > 1265  # the wall
    user.type(viewer.far, "1.2 m?")
    assert view.empty and "not a positive length" in page.outcome.text()
    user.type(viewer.far, "120cm")
    assert np.nanmax(viewer.map_view.map.values_mm) <= 1200
    user.click("Save…", answers=[tmp_path / "torso.ply"])
    depths = PlyData.read(tmp_path / "torso.ply")["vertex"]["z"]
    assert len(depths) > 50_000 and depths.max() <= 1200
    assert depths.min() == pytest.approx(1135, abs=3)  # the belly


def test_both_views_read_the_depth_and_measure_a_distance(user, walls):
    viewer = scan_of(user, walls, walls.image).viewer
    ends = np.array([(-90, -40, 900), (70, 80, 900)])
    places = (
        viewer.model_view.to_widget,
        lambda xyz: viewer.map_view.place_of(walls.rig.camera.project(xyz)),
    )
    for tab, (view, place) in enumerate(zip((viewer.model_view, viewer.map_view), places, strict=True)):
        viewer.tabs.setCurrentIndex(tab)
        caption, bare = viewer.panes[tab].caption, user.sees(view)
        user.point(view, *place(ends)[0])
        assert number_after("Depth", caption.text()) == pytest.approx(900, abs=1) and "±" in caption.text()
        for end in place(ends):
            click_at(user, view, end)
        assert number_after("Distance", caption.text()) == pytest.approx(200, abs=4)  # a pixel is 2 mm
        assert (user.sees(view) != bare).any()
        click_at(user, view, (1, 1))
        assert "Distance" not in caption.text() and np.array_equal(user.sees(view), bare)


def test_no_scan_is_dropped_without_a_word(user, walls, tmp_path):
    page = scan_of(user, walls, walls.image)
    user.drop(walls.video)
    assert "1 scan" in user.click("Remove", answers=["Cancel"])[0]
    assert "4 scans" in user.click("Clear", answers=["Cancel"])[0]
    user.click("Save…", answers=[tmp_path / "first.ply"])
    user.click("Remove")
    assert len(page.scans.items) == 4 and page.viewer.model_view.empty
    user.choose(page.format, "PNG picture, shaded")
    (folder := tmp_path / "out").mkdir()
    (question,) = user.answering(user.window.close, ["Save as files…", folder])
    user.wait(lambda: not user.window.isVisible())
    assert "Scan: 3 scans" in question and len([*folder.glob("*.ply")]) == 3


def test_a_scan_keeps_its_own_rig_and_leaves_the_view_when_another_is_opened(user, walls, tmp_path):
    page = scan_of(user, walls, walls.image)
    rig = walls.rig
    sl.save_calibration(tmp_path / "wide.yaml", replace(rig, translation_mm=2 * rig.translation_mm))
    user.click("Open rig…", answers=[tmp_path / "wide.yaml"])
    assert "wide.yaml" in page.rig_box.rig_text.text()
    assert page.viewer.model_view.empty and page.viewer.map_view.empty and not page.outcome.text()
    page.list.select(page.scans.items[0])
    user.settle()
    assert "with rig.yaml" in page.outcome.text()
    assert np.nanmedian(page.viewer.map_view.map.values_mm) == pytest.approx(900, abs=1)
    user.click("Scan again with this rig")
    assert "with wide.yaml" in page.outcome.text() and len(page.scans.items) == 2
    assert np.nanmedian(page.viewer.map_view.map.values_mm) == pytest.approx(1800, abs=2)


def test_the_remembered_rig_does_not_overtake_one_that_is_opened_at_the_start(
    user, walls, tmp_path, monkeypatch
):
    scan_of(user, walls)
    sl.save_calibration(tmp_path / "other.yaml", walls.rig)
    slow_disk = threading.Event()
    monkeypatch.setattr(rig_box, "load_calibration", lambda path: slow_disk.wait() and walls.rig)
    user.start()
    user.window.start_with([tmp_path / "other.yaml"])
    user.wait(lambda: user.session.rig)
    slow_disk.set()
    user.settle()
    assert user.session.rig_name == "other.yaml"


def test_a_mesh_is_opened_in_its_unit_and_measured_between_its_vertices(user, tmp_path):
    roof = np.array([(0, 0, 0), (10, 0, 5), (0, 10, 0), (10, 10, 5.0)])
    sl.save_mesh(tmp_path / "roof.stl", sl.Mesh(roof, np.array([(0, 2, 1), (1, 2, 3)])))
    (tmp_path / "bad.ply").write_text("<b>no mesh</b>")
    user.drop(tmp_path / "roof.stl", tmp_path / "bad.ply")
    page = user.window.page
    viewer = page.viewer
    assert "bad.ply" in user.error and not page.unsaved
    user.choose(page.unit, "cm")
    assert "100 × 100 × 50 mm" in page.outcome.text()
    point = np.array([(30, 60, 15)])
    user.sees(viewer.model_view)
    user.point(viewer.model_view, *viewer.model_view.to_widget(point)[0])
    assert number_after("Depth", viewer.panes[0].caption.text()) == pytest.approx(15, abs=0.3)
    viewer.tabs.setCurrentIndex(1)
    user.point(viewer.map_view, *viewer.map_view.place_of(viewer.map_view.map.image.project(point))[0])
    assert number_after("Depth", viewer.panes[1].caption.text()) == pytest.approx(15, abs=0.3)
    user.choose(page.format, "NumPy depth")
    user.click("Save…", answers=[tmp_path / "roof.npy"])
    assert "has no camera" in user.error


def test_a_pattern_that_the_rig_does_not_fit_is_made_only_on_purpose(user, walls):
    page, beam = scan_of(user, walls), user.session.beam
    (question,) = user.click("Fit pattern to display", answers=["Cancel"])
    assert "400×250" in question and "800×800" in question and user.session.beam == beam
    user.click("Fit pattern to display", answers=["Change the pattern"])
    assert "does not fit rig.yaml" in page.rig_box.rig_text.text()


def test_an_error_goes_with_its_cause(user, walls):
    user.go("Scan")
    user.drop(walls.image)
    assert "no rig" in user.error
    user.click("Open rig…", answers=[walls.setup[0]])
    assert not user.error


def test_a_knocked_rig_is_mended_and_then_placed_in_the_room(user, tmp_path):
    def on_a_stand(dialog):
        dialog.origin.setCurrentIndex(1)
        dialog.offset[2].setText("−250")
        next(each for each in dialog.buttons.buttons() if each.text() == "Capture").click()

    page = user.go("Scan")
    user.click("Start camera", settle=False)
    user.click("Knock the projector", settle=False)
    user.click("Capture")
    (told,) = user.click("Mend the rig", answers=["OK"])
    true, mended = virtual_rig((1280, 720)), page.rig_box.in_use.rig
    turn_deg = np.degrees(Rotation.from_matrix(mended.rotation @ true.rotation.T).magnitude())
    assert (
        turn_deg == pytest.approx(np.hypot(0.2, 0.3), abs=0.05)
        and "turned" in told
        and user.session.rig is None
    )
    user.click("Place rig…", answers=[on_a_stand, "OK"])
    user.click("Eight frames, for finer detail")
    user.click("Capture")
    assert len(page.list.selected.fringes) == 7
    assert not page.warnings.text() and "placed in the room" in page.rig_box.rig_text.text()
    user.click("Save rig…", answers=[tmp_path / "placed.yaml"])
    room_from_camera = sl.load_calibration(tmp_path / "placed.yaml").room_from_camera
    centre = np.linalg.solve(room_from_camera, (0, 0, -250, 1))
    assert centre[:2] == pytest.approx((0, 0), abs=10) and 300 < centre[2] < 900  # the board is on the axis
    assert np.nanmin(page.viewer.map_view.map.values_mm) == pytest.approx(
        1135, abs=6
    )  # depth is the camera's
    user.menu("Undo removal")
    assert page.rig_box.in_use.rig is mended


def test_eight_frames_are_taken_in_step_with_a_lagging_projector_and_open_again(
    user, webcam, tmp_path, monkeypatch
):
    monkeypatch.setattr("slpattern_gui.devices.camera.Camera.settle_s", 0.0)
    rig = simulate.example_rig(camera_size=(480, 360), projector_size=(400, 250))
    beam, wall = sl.Spec.for_projector((400, 250), cell_px=16), simulate.wall(distance_mm=900)
    taken = simulate.photograph_frames(rig, wall, projected=beam, draft=True)
    photos = {frame.tobytes(): photo for frame, photo in zip(beam.frames(), taken, strict=True)}
    projector, queue = user.session.projector, deque([np.zeros((360, 480), np.uint8)] * 4)
    monkeypatch.setattr(projector, "check", lambda spec: None)

    def scene():
        window = projector.window
        frame = window.sheet.frame if window else None
        shown = frame.constBits().asstring(frame.sizeInBytes()) if frame and not frame.isNull() else b""
        queue.append(photos.get(shown, 0 * queue[0]))
        return queue.popleft()

    webcam.scene, webcam.interval_s = scene, 0.02
    user.session.use(beam)
    user.session.use_rig(rig, None)
    page = user.go("Scan")
    user.click("Eight frames, for finer detail")
    user.click("Start camera", settle=False)
    user.click("Capture", settle=False)
    user.wait(lambda: not page.busy)
    user.click("Stop camera")
    (scan,) = page.scans.items
    assert all(
        np.array_equal(taken[..., 0], photo)
        for taken, photo in zip([scan.image, *scan.fringes], photos.values(), strict=True)
    )
    assert (
        np.nanmedian(page.viewer.map_view.map.values_mm) == pytest.approx(900, abs=0.5)
        and projector.window is None
    )
    (folder := tmp_path / "eight").mkdir()
    user.choose(page.format, "PNG photograph, as it was taken")
    user.click("Save…", answers=[folder / "wall.png"])
    user.drop(folder / "wall.png")
    assert "needs 8 photographs" in user.error
    user.drop(folder)
    assert page.scans.items[1].points == scan.points
