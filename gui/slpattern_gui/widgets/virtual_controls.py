"""Moving what the virtual camera sees."""

from __future__ import annotations

import itertools
from dataclasses import asdict

from PyQt6.QtCore import QSignalBlocker, Qt
from PyQt6.QtWidgets import QSlider, QWidget

from slpattern_gui.devices.virtual import PROPS, Pose, Scene, VirtualCamera
from slpattern_gui.widgets.controls import button, choice, row
from slpattern_gui.widgets.layouts import Form, stack

_SLIDERS = {
    "swing": (-75, 75, "Turn the subject about the vertical"),
    "tilt": (-75, 75, "Lean the subject back or forward"),
    "turn": (-180, 180, "Turn the subject in its own plane"),
    "across": (-50, 50, "Move the subject left or right"),
    "down": (-50, 50, "Move the subject up or down"),
    "distance": (25, 300, "Move the subject nearer or farther"),
}


class VirtualControls(QWidget):
    """A slider for each field of the pose."""

    def __init__(self, camera: VirtualCamera) -> None:
        super().__init__()
        self._camera = camera
        self._numbers = itertools.count()
        self._props = choice(PROPS, "What the virtual projector shines on")
        self._props.currentTextChanged.connect(self._choose_prop)
        self.sliders = {name: self._slider(*entry) for name, entry in _SLIDERS.items()}
        following = button("Next pose", "Hold the subject another way, as a calibration needs", self._vary)
        reset = button("Reset", "Put the subject back", lambda: self._set_pose(camera.scene.first_pose))
        form = Form({name.capitalize(): slider for name, slider in self.sliders.items()})
        stack(self, self._props, form, row(following, reset))
        self._set_pose(camera.pose)

    def show_scene(self, scene: Scene) -> None:
        """Put a page's scene before the camera. Another kind of subject starts in the middle."""
        before, self._camera.scene = self._camera.scene, scene
        self._props.setVisible(scene.board is None)
        if (before.board is None) != (scene.board is None):
            self._set_pose(scene.first_pose)

    def _slider(self, least: int, most: int, tip: str) -> QSlider:
        slider = QSlider(Qt.Orientation.Horizontal)
        slider.setRange(least, most)
        slider.setToolTip(tip)
        slider.valueChanged.connect(self._follow_sliders)
        return slider

    def _follow_sliders(self) -> None:
        self._camera.pose = Pose(**{name: slider.value() for name, slider in self.sliders.items()})

    def _choose_prop(self, name: str) -> None:
        self._camera.prop = name

    def _vary(self) -> None:
        self._set_pose(Pose.varied(next(self._numbers)))

    def _set_pose(self, pose: Pose) -> None:
        for name, value in asdict(pose).items():
            with QSignalBlocker(self.sliders[name]):
                self.sliders[name].setValue(value)
        self._follow_sliders()
