import cv2
import numpy as np
import pytest
from plyfile import PlyData

import slpattern as sl
from slpattern import simulate


def test_from_an_opened_image_to_the_saved_cloud(user, tmp_path):
    rig = simulate.example_rig(camera_size=(640, 480), projector_size=(640, 400))
    beam = sl.Spec.for_projector((640, 400), cell_px=16, member=2)
    photo = simulate.photograph(rig, simulate.wall(distance_mm=900), projected=beam)
    cv2.imwrite(str(tmp_path / "wall.png"), photo.image)
    sl.save_calibration(tmp_path / "rig.yaml", rig)
    sl.export(beam, tmp_path / "beam.json")
    page = user.go("Scan")
    user.click("Open image…", answers=[tmp_path / "wall.png"])
    assert "no rig" in user.error
    user.click("Open rig…", answers=[tmp_path / "rig.yaml"])
    user.click("Open image…", answers=[tmp_path / "wall.png"])
    assert "640×400" in user.error
    user.click("Open spec…", answers=[tmp_path / "beam.json"])
    user.click("Open image…", answers=[tmp_path / "wall.png"])
    user.click("Save with a mesh")
    user.click("Save PLY…", answers=[tmp_path / "cloud"])
    cloud = PlyData.read(tmp_path / "cloud.ply")
    assert len(cloud["vertex"]) > 0.8 * len(photo.truth.ids) and len(cloud["face"]) > len(cloud["vertex"])
    assert np.median(cloud["vertex"]["z"]) == pytest.approx(900, abs=0.5)

    assert "first of" not in page.warnings.text()
    cv2.imwrite(str(tmp_path / "wall2.png"), photo.image)
    user.click("Open image…", answers=[f'"{tmp_path / "wall.png"}" "{tmp_path / "wall2.png"}"'])
    assert page.cloud and "first of 2 frames" in page.warnings.text()


def test_the_virtual_camera_scans_a_cloud_that_turns(user, tmp_path):
    page = user.go("Scan")
    user.click("Start camera", settle=False)
    user.click("Capture")
    assert not page.depth_view.empty
    before = user.sees(page.cloud_view)
    user.drag(page.cloud_view, 120, 0)
    assert (user.sees(page.cloud_view) != before).mean() > 0.03
    user.menu("Show all")
    assert np.array_equal(user.sees(page.cloud_view), before)
    user.click("Save PLY…", answers=[tmp_path / "torso.ply"])
    assert not user.error
    depths = PlyData.read(tmp_path / "torso.ply")["vertex"]["z"]
    assert len(depths) > 2000 and depths.min() == pytest.approx(1135, abs=20)  # the belly


def test_near_points_hide_far_ones(user):
    view = user.go("Scan").cloud_view
    points = np.array([[0, 0, 900.0], [0, 0, 1100]])
    for order in ([0, 1], [1, 0]):
        view.show_cloud(points[order], np.array([[255] * 3, [0] * 3], np.uint8)[order])
        view.fit()
        user.drag(view, 80, 30)  # which looks along the camera's axis
        seen = user.sees(view)
        assert seen.max() == 255 and seen.min() > 0
