import sys
from itertools import islice
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from slpattern_gui.devices.camera import Camera
from slpattern_gui.devices.capture import await_change_of_light
from slpattern_gui.devices.discovery import find_cameras

import slpattern as sl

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
    assert find_cameras()["Camera 1"] % 100 == 1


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


@pytest.mark.parametrize("built", [{cv2.CAP_DSHOW}, {cv2.CAP_MSMF}])
def test_on_windows_cameras_are_opened_by_a_backend_that_opencv_has(monkeypatch, built):
    listed = SimpleNamespace(enumerate_cameras=lambda backend: [SimpleNamespace(index=1, name="C920")])
    monkeypatch.setitem(sys.modules, "cv2_enumerate_cameras", listed)
    monkeypatch.setattr("slpattern_gui.devices.discovery.PLATFORM", "win32")
    monkeypatch.setattr(cv2.videoio_registry, "hasBackend", built.__contains__)
    assert find_cameras() == {"C920": min(built) + 1}


class DirectShow(dict):
    """A driver that forgets the format when the size changes, and has no motor for the focus."""

    def set(self, setting, value):
        if setting in (cv2.CAP_PROP_FRAME_WIDTH, cv2.CAP_PROP_FRAME_HEIGHT):
            self.pop(cv2.CAP_PROP_FOURCC, None)
        self[setting] = value
        return setting != cv2.CAP_PROP_AUTOFOCUS

    def isOpened(self):
        return True

    def read(self):
        return True, FRAME

    def release(self):
        pass


def test_directshow_keeps_mjpg_and_exposure_is_held_only_while_the_camera_runs(monkeypatch):
    driver = DirectShow({cv2.CAP_PROP_EXPOSURE: -6})
    monkeypatch.setattr(cv2, "VideoCapture", lambda number: driver)
    camera = Camera("C920", cv2.CAP_DSHOW, (1920, 1080), hold=True)
    frames = camera.frames(None)
    list(islice(frames, 60))
    assert driver[cv2.CAP_PROP_FOURCC] == cv2.VideoWriter.fourcc(*"MJPG")
    assert (camera.held, driver[cv2.CAP_PROP_AUTO_EXPOSURE]) == (["exposure"], 0)
    frames.close()
    assert (camera.held, driver[cv2.CAP_PROP_AUTO_EXPOSURE]) == ([], 1)


@pytest.mark.parametrize("queued", [0, 3, 32, 80])
@pytest.mark.parametrize("turned_on", [True, False])
def test_frames_that_were_exposed_before_the_projector_changed_are_passed_over(queued, turned_on):
    """Meanwhile a hand moves, and the exposure drifts."""
    random = np.random.default_rng(0)
    beam = np.pad(sl.design(cols=12, rows=9).render(cell_px=8) / 255, 100)[:240, :280]

    def frame(number):
        scene = 60 + 90 * beam * ((number > queued) == turned_on) + random.normal(0, 3, beam.shape)
        cv2.circle(scene, (round(140 + 90 * np.sin(number / 3)), 50), 35, 140, cv2.FILLED)
        return np.uint8(np.clip(scene * (1 + 0.2 * np.sin(number / 5)), 0, 255))

    numbers = iter(range(1, 200))
    await_change_of_light(frame(0), map(frame, numbers))
    assert next(numbers) == queued + 2


def test_a_projector_that_shines_elsewhere_is_not_awaited_for_ever():
    frames = iter([FRAME] * 1000)
    await_change_of_light(FRAME, frames)
    assert 32 < 1000 - len(list(frames)) < 200
