import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
from slpattern_gui.project import archive

import slpattern as sl

SAMPLE = Path(__file__).parents[1] / "released" / "work.slproject"


def save_project(user, path):
    user.answering(lambda: user.menu("Save project as…"), [path])
    assert not user.error


def pages(user):
    return {page.title: page for page in user.window.pages}


def test_a_project_resumes_every_page_after_its_folder_has_moved(user, photo_files, tmp_path):
    (home := tmp_path / "Läb [1]").mkdir()
    files = [Path(shutil.copy(path, home)) for path in photo_files[:4]]
    user.go("Decode")
    user.drop(files[0])
    calibrate = user.go("Calibrate")
    user.drop(*files)
    calibrate.gallery.ticked.emit({calibrate.list.shots[3]})
    user.click("Calibrate now")
    fit = calibrate.work.result
    compare = user.go("Compare")
    user.click("Start camera", settle=False)
    user.click("Capture")
    user.choose(compare.results.reference.tool, "Pivot")
    compare.results.reference._mark(np.array([1.0, 2, 1140]))
    user.click("Stop camera")
    image, found = compare.scans.items[0].image, pages(user)["Decode"].list.shots[0].detections[0]
    save_project(user, home / "work")
    assert user.window.close()

    home = home.rename(tmp_path / "elsewhere")
    user.start()
    user.session.use(sl.Spec.for_paper("A3"))
    user.drop(home / "work.slproject")
    assert not user.error and user.session.board == sl.Spec.for_paper() and not user.window.keeper.modified
    again = pages(user)["Decode"].list.shots[0].detections[0]
    assert np.array_equal(again.image_points, found.image_points) and again.regions == found.regions
    compare = user.go("Compare")
    assert np.array_equal(compare.reference.scan.image, image) and compare.reference.marks.about_mm == (
        1,
        2,
        1140,
    )
    calibrate = user.go("Calibrate")
    assert [view.file for view in calibrate.work.views] == [home / path.name for path in files[:3]]
    assert np.array_equal(calibrate.work.device.matrix, fit.camera.matrix) and calibrate.list.count() == 4
    assert fit.verdict.grade in calibrate.result_panel.grade.text()
    user.click("Calibrate now")
    assert calibrate.work.result.camera.matrix == pytest.approx(fit.camera.matrix, abs=1e-6)
    (question,) = user.answering(lambda: user.menu("New project"), ["Start a new project"])
    assert "changes to work.slproject" in question and not calibrate.list.count() and not compare.scans.items

    (home / files[1].name).unlink()
    user.window.keeper.open(user.window.keeper.recent[0])
    user.settle()
    assert files[1].name in user.error and len(calibrate.work.views) == 3


def test_the_released_project_still_opens(user):
    user.drop(SAMPLE)
    calibrate, compare = pages(user)["Calibrate"], pages(user)["Compare"]
    assert not user.error and user.session.rig.baseline_mm == pytest.approx(200, abs=1)
    assert [len(view.detections[0]) > 50 for view in calibrate.work.listed] == [True] * 4
    assert len(calibrate.work.views) == 3 and calibrate.work.device.size == (320, 240)
    assert np.nanmedian(compare.reference.depth.values_mm) == pytest.approx(900, abs=2)
    assert compare.reference.marks.about_mm == (10, 20, 900)


def edited(tmp_path, change):
    with zipfile.ZipFile(SAMPLE) as old, zipfile.ZipFile(tmp_path / "bad.slproject", "w") as new:
        files = {name: old.read(name) for name in old.namelist()}
        index = json.loads(files["project.json"])
        change(index, files)
        for name, data in (files | {"project.json": json.dumps(index)}).items():
            new.writestr(name, data)
    return tmp_path / "bad.slproject"


def test_a_project_that_cannot_be_read_names_the_cause_and_changes_nothing(user, tmp_path, monkeypatch):
    def corners(index):
        return index["calibrations"]["camera"]["views"][0]["corners"][0]

    causes = {
        "has version 2": lambda index, files: index.update(version=2),
        "scans[0].points must be a whole number": lambda index, files: index["scans"][0].update(points="x"),
        "project has no beam": lambda index, files: index.pop("beam"),
        "is missing": lambda index, files: files.pop(index["scans"][0]["image"]),
        "image-": lambda index, files: files.update({index["scans"][0]["image"]: b"no image"}),
        "no array of numbers": lambda index, files: files.update({corners(index)["table"]: b"\x93NUMPY"}),
        "outside the image": lambda index, files: corners(index).update(image_size=[8, 8]),
        "names a scan": lambda index, files: index["comparison"].update(reference=7),
        "must be a rig": lambda index, files: index.update(
            rig=index["calibrations"]["camera"]["calibration"]["device"]
        ),
    }
    for cause, change in causes.items():
        user.drop(edited(tmp_path, change))
        assert "bad.slproject" in user.error and cause in user.error
    (tmp_path / "cut.slproject").write_bytes(SAMPLE.read_bytes()[:5000])
    user.drop(tmp_path / "cut.slproject")
    assert "its end is missing" in user.error
    monkeypatch.setattr(archive, "MOST_BYTES", 1000)
    user.drop(SAMPLE)
    assert "holds more than" in user.error and user.session.rig is None and user.window.keeper.path is None


def test_work_is_recovered_after_a_crash_but_not_taken_from_a_run_that_goes_on(user, tmp_path):
    page, crashed = user.go("Calibrate"), user.window.keeper
    user.click("Start camera", settle=False)
    user.click("Capture")
    user.click("Stop camera")
    crashed.keep_copy()
    user.settle()
    user.start()
    user.answering(user.window.keeper.start, [])
    crashed.recovery.release()  # as the end of its process does
    user.start()
    questions = user.answering(
        lambda: user.window.keeper.start(lambda: user.window.open_files([SAMPLE])), ["Recover it", "Cancel"]
    )
    assert "1 captured view" in questions[1]  # a project on the command line does not push it out unasked
    (view,) = pages(user)["Calibrate"].work.views
    assert np.array_equal(view.load(), page.work.views[0].load()) and view.virtual
    (question,) = user.answering(user.window.close, ["Save project", tmp_path / "saved"])
    user.wait(lambda: not user.window.isVisible())
    assert "1 captured view" in question and not [*(tmp_path / "recovery").iterdir()]
    assert zipfile.ZipFile(tmp_path / "saved.slproject").testzip() is None


def test_removals_are_undone_in_their_order(user):
    user.drop(SAMPLE)
    calibrate = user.go("Calibrate")
    views, camera = calibrate.list.shots, calibrate.work.device
    calibrate.list.setCurrentRow(1)
    user.click("Remove")
    user.click("Start again", answers=["Start again"])
    scan = user.go("Scan")
    scans = list(scan.scans.items)
    user.click("Clear", answers=["Clear"])
    user.menu("Undo removal")
    assert scan.scans.items == scans and not calibrate.list.count()
    user.menu("Undo removal")
    assert calibrate.list.shots == [views[0], *views[2:]] and calibrate.work.device is None
    user.menu("Undo removal")
    assert calibrate.list.shots == views and calibrate.work.device is camera


def test_a_saved_camera_and_a_group_are_opened_seen_and_exported(user, lens, photo_files, tmp_path):
    apart = np.eye(4) - 60 * np.eye(4, k=3)
    sl.save_calibration(tmp_path / "camera.yaml", lens)
    sl.save_calibration(
        tmp_path / "pair.yaml", sl.CameraGroup({"a": lens, "b": lens}, {"a": np.eye(4), "b": apart})
    )
    user.drop(tmp_path / "camera.yaml", photo_files[0])
    page = user.window.page
    assert page.work.summary.numbers["Focal length x"] == "608.00 px" and not page.unsaved
    page.pictures.go_to("Undistorted")
    user.settle()
    assert not page.pictures.views["Undistorted"].empty
    user.choose(page.result_panel.format, "ROS camera_info")
    user.click("Save…", answers=[tmp_path / "camera.yaml"])
    assert "one of the inputs" in user.error
    user.click("Save…", answers=[tmp_path / "ros.yaml"])
    assert sl.load_calibration(tmp_path / "ros.yaml").matrix == pytest.approx(lens.matrix)
    user.answering(lambda: user.menu("Open calibration…"), [tmp_path / "pair.yaml"])
    assert "60.00 mm from a" in page.work.summary.numbers["Camera b"]
    assert user.sees(page.pictures.layout_view).std() > 2
    user.choose(page.result_panel.format, "Kalibr camchain")
    user.click("Save…", answers=[tmp_path / "chain.yaml"])
    assert sl.load_calibration(tmp_path / "chain.yaml").position_mm("cam1") == pytest.approx((60, 0, 0))


def test_nothing_is_saved_over_an_input_or_a_file_of_another_kind(user, photo_files, tmp_path):
    photo = Path(shutil.copy(photo_files[0], tmp_path))
    sl.save_mesh(mesh := tmp_path / "other.ply", sl.Mesh(np.eye(3)))
    before = photo.read_bytes(), mesh.read_bytes()
    user.drop(photo)
    user.click("Save points…", answers=[mesh])
    assert "other.ply" in user.error
    user.go("Export and project")
    user.click("PNG…", answers=[photo])
    assert "one of the inputs" in user.error and (photo.read_bytes(), mesh.read_bytes()) == before
