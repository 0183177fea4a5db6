import sys
from types import SimpleNamespace

import numpy as np
import pytest
from slpattern_gui.devices.discovery import find_cameras

FRAME = np.zeros((48, 64), np.uint8)


def test_cameras_are_listed_by_name_and_the_choice_is_remembered(user, webcam, plugged_in):
    plugged_in[:] = ["Built-in", "C920", "C920"]
    picker = user.window.camera
    user.choose(picker.sources, "Look for cameras again")
    assert [picker.sources.itemText(row) for row in (1, 2, 3)] == ["Built-in", "C920", "C920 (2)"]
    user.choose(picker.sources, "C920 (2)")
    user.start()
    user.go("Decode")
    webcam.scene = lambda: FRAME
    user.click("Start camera")
    user.wait(lambda: webcam.opened)
    assert user.session.feed.source.name == "C920 (2)" and webcam.number % 100 == 4


def test_cameras_are_numbered_where_they_cannot_be_listed(monkeypatch):
    monkeypatch.setitem(sys.modules, "cv2_enumerate_cameras", None)
    assert find_cameras()["Camera 1"] == 1


@pytest.mark.parametrize(
    ("asked", "said"),
    [
        ("1280×720", "It gives 64×48, not the 1280×720 that was asked for."),
        ("Largest frames", "It gives 64×48."),
    ],
)
def test_the_size_that_a_camera_grants_is_shown(user, webcam, asked, said):
    picker, webcam.scene = user.window.camera, lambda: FRAME
    user.go("Decode")
    user.choose(picker.sizes, asked)
    user.click("Start camera", settle=False)
    user.wait(picker.granted.isVisible)
    assert picker.granted.text() == said
    user.click("Stop camera")
    assert not picker.granted.isVisible()


@pytest.mark.parametrize("allowed", [True, False])
def test_on_macos_the_camera_waits_for_the_answer_to_the_systems_question(user, webcam, monkeypatch, allowed):
    status = SimpleNamespace(now=0)
    device = SimpleNamespace(authorizationStatusForMediaType_=lambda kind: status.now)
    monkeypatch.setitem(
        sys.modules, "AVFoundation", SimpleNamespace(AVCaptureDevice=device, AVMediaTypeVideo="vide")
    )
    monkeypatch.setattr("slpattern_gui.devices.discovery.PLATFORM", "darwin")
    webcam.scene = lambda: FRAME if status.now == 3 else None
    user.go("Decode")
    user.click("Start camera", settle=False)
    user.wait(lambda: any("permission" in job.title for job in user.session.worker.jobs))
    status.now = 3 if allowed else 2
    user.wait(lambda: user.error or user.session.feed.frame is not None)
    assert ("System Settings" in user.error, user.session.feed.frame is not None) == (not allowed, allowed)
