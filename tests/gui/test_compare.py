import csv
import json
import threading
from dataclasses import replace
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from plyfile import PlyData
from PyQt6.QtCore import QPointF, Qt
from slpattern_gui.pages.compare.charts import Plot
from slpattern_gui.pages.compare.record import Record

import slpattern as sl
from slpattern import simulate
from slpattern.geometry.motion import pose_matrix
from slpattern.plots import motion
from slpattern.registration.surfaces.alignment import Alignment
from slpattern.registration.tracking import TrackedFrame
from slpattern.scanning.depth_map import grid_triangles

LEFT = Qt.MouseButton.LeftButton
SHIFTS_MM = ((0, 0, 0), (0, 0, -3), None, (4, 0, 1))


@pytest.fixture(scope="module")
def film(tmp_path_factory):
    """A rig, its pattern, a torso at rest, and a video in which that moves and the light fails once."""
    folder = tmp_path_factory.mktemp("film")
    rig = simulate.example_rig(camera_size=(640, 480), projector_size=(640, 400))
    beam, torso = sl.Spec.for_projector((640, 400), cell_px=12), simulate.torso()
    writer = cv2.VideoWriter(str(folder / "moves.avi"), cv2.VideoWriter.fourcc(*"FFV1"), 2, rig.camera.size)
    for number, shift in enumerate(SHIFTS_MM):
        image = np.zeros(rig.camera.size[::-1], np.uint8)
        if shift:
            pose = pose_matrix(np.array([0, 0, 0, *shift], float)) @ torso.camera_from_surface
            image = simulate.photograph(rig, replace(torso, camera_from_surface=pose), projected=beam).image
        cv2.imwrite(str(folder / f"{number}.png"), image)
        writer.write(cv2.cvtColor(image, cv2.COLOR_GRAY2BGR))
    writer.release()
    sl.save_calibration(folder / "rig.yaml", rig)
    sl.export(beam, folder / "beam.json")
    return SimpleNamespace(folder=folder, setup=(folder / "rig.yaml", folder / "beam.json"))


def hills(path, rise=lambda x, y: 0, *, height=25):
    """A mesh of 240×120 mm at z = 500 mm."""
    x, y = np.meshgrid(np.arange(-120.0, 121, 2), np.arange(-60.0, 61, 2))
    grid = np.dstack([x, y, 500 + height * np.sin(x / 23 + 1) * np.cos(y / 31 + x / 170) + rise(x, y)])
    sl.save_mesh(path, sl.Mesh(grid.reshape(-1, 3), grid_triangles(grid)))
    return path


def texts(page):
    return {name: tile.number.text() for name, tile in page.results.board.tiles.items()}


def numbers(page):
    return [float(text.replace("−", "-").rstrip(" m°")) for text in texts(page).values()]


def verdict(page):
    return page.results.board.verdict.text()


def stroke(user, view, points_mm):
    first, *rest = view.place_of(view.map.image.project(np.array(points_mm, float)))
    user.qtbot.mousePress(view, LEFT, pos=QPointF(*first).toPoint())
    for place in rest:
        user.point(view, *place, LEFT)
    user.qtbot.mouseRelease(view, LEFT, pos=QPointF(*[first, *rest][-1]).toPoint())
    user.settle()


def test_two_meshes_give_six_axes_against_their_tolerances_and_a_map(user, tmp_path):
    def lifted_with_a_bump(x, y):
        return -3 - 1.5 * (np.hypot(x - 60, y) < 15)

    page = user.go("Compare")
    assert not page.results.charts.isVisible()
    user.drop(hills(tmp_path / "a.ply"), hills(tmp_path / "b.ply", lifted_with_a_bump))
    user.wait(lambda: page.results.map_view.map)
    assert numbers(page) == pytest.approx([0, 0, -3, 0, 0, 0], abs=0.03)
    assert verdict(page) == "b.ply: beyond tolerance in z."
    assert page.results.board.tiles["z"].number.property("kind") == "bad"
    user.type(page.controls.lines[0], "1 1 3,5")
    assert verdict(page) == "b.ply: within tolerance."
    user.click("Save numbers…", answers=[tmp_path / "move.json"])
    assert json.loads((tmp_path / "move.json").read_text())["shift_mm"] == pytest.approx([0, 0, -3], abs=0.03)
    user.click("Save numbers…", answers=[tmp_path / "move.csv"])
    (row,) = csv.DictReader((tmp_path / "move.csv").read_text().splitlines())
    assert float(row["z_mm"]) == pytest.approx(-3, abs=0.03) and row["within_tolerance"] == "1"
    assert page.results.histogram.isVisible() and not page.results.plot.isVisible()
    assert page.results.map_view.map.scale.colours(np.zeros(1)).std() == 0  # no difference is a neutral grey
    user.type(page.controls.lines[0], "1 1")
    assert "one number" in verdict(page) and set(texts(page).values()) == {"–"}
    view = page.results.map_view
    user.point(view, *view.place_of(view.map.image.project(np.array([(60, 0, 500)])))[0])
    assert 0.9 < float(page.results.differences.caption.text().split()[0]) <= 1.5  # along the normal
    user.click("Save map…", answers=[tmp_path / "map.ply"])
    saved = PlyData.read(tmp_path / "map.ply")["vertex"]
    bump = np.hypot(saved["x"] - 60, saved["y"]) < 15
    assert (
        saved["scalar_distance_mm"][bump].min() > 0.8
        and np.nanmedian(abs(saved["scalar_distance_mm"][~bump])) < 0.03
    )

    page.results.tabs.setCurrentWidget(page.results.both)
    for aligned, gap_mm in ((False, -3), (True, 0)):
        page.results.both.aligned.setChecked(aligned)
        user.settle()
        first, second = np.split(page.results.both.view.model.fine.mesh.points_mm, 2)
        assert np.median(second[:, 2] - first[:, 2]) == pytest.approx(gap_mm, abs=0.05)


def test_the_region_chooses_which_part_is_followed_and_the_pivot_whose_shift_is_given(user, tmp_path):
    page = user.go("Compare")
    pane = page.results.reference
    user.drop(hills(tmp_path / "a.ply"))
    stroke(user, pane.view, [(-118, -58, 500), (-10, 58, 500)])
    user.choose(pane.tool, "Pivot")
    stroke(user, pane.view, [(-80, 30, 500)])
    user.drop(hills(tmp_path / "b.ply", lambda x, y: np.where(x < 0, 4, -2)))
    assert "give a guess" in verdict(page)  # the hills repeat
    user.click("Guess that it has moved little")
    assert numbers(page) == pytest.approx([0, 0, 4, 0, 0, 0], abs=0.05)
    assert page.reading.alignment.about_mm[:2] == pytest.approx([-80, 30], abs=1)
    page.results.tabs.setCurrentWidget(pane)
    user.click("Clear", settle=False)
    assert set(texts(page).values()) == {"–"}
    user.choose(pane.tool, "Region")
    stroke(user, pane.view, [(62 + 52 * np.cos(a), 52 * np.sin(a), 500) for a in np.linspace(0, 6, 20)])
    assert numbers(page) == pytest.approx([0, 0, -2, 0, 0, 0], abs=0.05)
    assert page.reading.alignment.about_mm[:2] == pytest.approx([62, 0], abs=8)


def test_what_cannot_be_known_is_never_a_number(user, tmp_path):
    page = user.go("Compare")
    user.drop(hills(tmp_path / "a.ply", height=0), hills(tmp_path / "b.ply", lambda x, y: 1, height=0))
    user.wait(lambda: page.reading)
    assert [name for name, text in texts(page).items() if text == "undetermined"] == ["x", "y", "rz"]
    assert texts(page)["z"] == "+1.00 mm" and "no verdict" in verdict(page)
    user.click("Open files…", answers=[hills(tmp_path / "c.ply")])
    assert "no result" in verdict(page) and set(texts(page).values()) == {"–"}
    assert page.results.map_view.empty and not user.button("Save map…").isEnabled()

    page.subjects.select(page.scans.items[1])
    user.settle()
    user.go("Scan").list.select(page.scans.items[0])
    user.click("Remove")
    user.go("Compare")
    assert page.references.currentIndex() == -1 and page.subjects.currentText().startswith("b.ply")
    assert page.results.reference.view.empty and set(texts(page).values()) == {"–"}


def test_a_video_is_followed_past_a_bad_frame_and_its_motion_is_not_lost(user, film, tmp_path):
    page = user.go("Compare")
    user.drop(*film.setup, film.folder / "moves.avi")  # whose first frame is the reference
    user.wait(lambda: page.record and not page.busy)
    record, truth = page.record, np.array([each or [np.nan] * 3 for each in SHIFTS_MM])
    assert record.values[:, :3] == pytest.approx(truth, abs=0.25, nan_ok=True)
    assert record.times.tolist() == [0, 0.5, 1, 1.5] and record.bad.tolist() == [False, False, True, False]
    assert record.values[1, 6] == pytest.approx(3, abs=0.3)
    assert verdict(page) == "Stopped. At 1.5 s: beyond tolerance in x."
    (question,) = user.click("Open files…", answers=[film.folder / "moves.avi", "Cancel"])
    assert "the motion from moves.avi" in question and page.record is record
    user.type(page.controls.lines[0], "3,5")
    answers = ["Save as files…", tmp_path / "reference.ply", tmp_path / "motion.csv"]
    user.answering(user.window.close, answers)
    user.wait(lambda: not user.window.isVisible())
    with open(tmp_path / "motion.csv", encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["z_mm"] or "nan") for row in rows] == pytest.approx(truth[:, 2], abs=0.25, nan_ok=True)
    assert [row["exceeded"] for row in rows] == ["", "", "", "x"]


def test_the_projector_is_on_for_as_long_as_a_real_camera_is_followed(user, film, webcam, monkeypatch):
    page, projector, lit = (
        user.go("Compare"),
        user.session.projector,
        cv2.imread(str(film.folder / "1.png"), 0),
    )
    monkeypatch.setattr(projector, "check", lambda spec: None)
    webcam.scene = lambda: lit if projector.window else np.zeros_like(lit)
    user.drop(*film.setup, film.folder / "0.png")
    user.click("Start camera", settle=False)
    user.click("Follow the camera", settle=False)
    user.wait(lambda: page.record)
    assert numbers(page) == pytest.approx([0, 0, -3, 0, 0, 0], abs=0.25)
    user.menu("Cancel the work, or end the projection")
    user.wait(lambda: projector.window is None)
    assert verdict(page).startswith("Stopped.") and not page.record.bad.any()


def test_the_virtual_subject_is_followed_as_it_moves_and_breathes(user, monkeypatch):
    page, controls = user.go("Compare"), user.window.camera.virtual_controls
    user.click("Start camera", settle=False)
    user.click("Capture")
    controls.nudges["x"].setValue(50)
    controls.nudges["z"].setValue(-15)
    user.click("Follow the camera", settle=False)
    user.wait(lambda: page.reading and page.reading.alignment.shift_mm[0] > 1)
    assert numbers(page) == pytest.approx([5, 0, -1.5, 0, 0, 0], abs=0.15)
    at_rest = page.record.values[-1, 6]
    monkeypatch.setattr("slpattern_gui.devices.virtual.time", SimpleNamespace(monotonic=lambda: 2.5))
    user.click("Breathe", settle=False)
    user.wait(lambda: page.record.values[-1, 6] > at_rest + 0.3)
    assert numbers(page) == pytest.approx([5, 0, -1.5, 0, 0, 0], abs=0.3)
    user.wait(lambda: page.results.map_view.map and np.nanmax(page.results.map_view.map.values_mm) > 7)
    user.click("Stop camera")
    assert verdict(page).startswith("Stopped.") and not user.error and page.unsaved


@pytest.mark.parametrize("count", [40, 40_000])
def test_the_plot_shows_one_bad_frame_and_one_spike_among_any_number(qtbot, count):
    record, plot = Record("a", "b", timed=True), Plot()
    still, spike = (Alignment(shift_mm=np.array([x, 0, 0]), angles_deg=np.zeros(3)) for x in (0, 9.0))
    frames = {count // 4: Alignment(reason="dark"), count // 2: spike}
    for number in range(count):
        record.add("", TrackedFrame(number / 10, frames.get(number, still)))
    qtbot.addWidget(plot)
    plot.resize(600, 400)
    plot.show_record(record, np.full(6, np.inf), live=False)
    image = plot.grab().toImage()

    def is_tinted(frame):
        x = round(np.interp(frame, (0, count - 1), (motion.LEFT_PX, 600 - motion.RIGHT_PX)))
        return any(np.ptp(image.pixelColor(near, 60).getRgb()[:3]) > 30 for near in range(x - 5, x + 6))

    assert is_tinted(count // 4) and is_tinted(count // 2) and not is_tinted(3 * count // 4)
    plot.zoom(4)
    assert np.diff(plot.span) == pytest.approx(record.times[-1] / 4)


@pytest.mark.parametrize("stall", ["no frames", "the same frame"])
def test_a_reading_turns_grey_while_frames_stall(user, film, webcam, monkeypatch, stall):
    page, still = user.go("Compare"), cv2.imread(str(film.folder / "0.png"), 0)
    flowing, noise = threading.Event(), np.random.default_rng(0)

    def scene():
        if stall == "no frames":
            flowing.wait()
        return cv2.add(still, noise.integers(0, 2, still.shape, np.uint8)) if flowing.is_set() else still

    def kinds():
        board = page.results.board
        return {each.property("kind") for each in (board.verdict, *(t.number for t in board.tiles.values()))}

    webcam.scene = scene
    flowing.set()
    user.drop(*film.setup, film.folder / "0.png")
    page.rig_box.switch_on.setChecked(False)
    monkeypatch.setattr("slpattern_gui.pages.compare.page._OLD_S", 1000)
    user.click("Start camera", settle=False)
    user.click("Follow the camera", settle=False)
    user.wait(lambda: kinds() == {"good"})
    flowing.clear()
    monkeypatch.setattr("slpattern_gui.pages.compare.page._OLD_S", 1)
    user.wait(lambda: page.reading.age_s > 1 and kinds() == {"muted"})
    assert " s old. " in verdict(page)
    monkeypatch.setattr("slpattern_gui.pages.compare.page._OLD_S", 1000)
    stalled = page.reading
    flowing.set()
    user.wait(lambda: page.reading is not stalled)
    assert kinds() == {"good"}
    user.click("Stop", settle=False)
    assert kinds() == {"muted"}
