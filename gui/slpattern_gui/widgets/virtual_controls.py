"""Moving what the virtual camera sees."""

from __future__ import annotations

import itertools
from dataclasses import asdict

from PyQt6.QtCore import QSignalBlocker, Qt
from PyQt6.QtWidgets import QLabel, QSlider, QWidget

from slpattern_gui.devices.virtual import BREATHER, PROPS, SIDES, Nudge, Pose, Scene, VirtualCamera
from slpattern_gui.widgets.controls import button, check_box, choice, row
from slpattern_gui.widgets.layouts import Form, stack

_SLIDERS = {
    "swing": (-75, 75, "Turn the subject about the vertical"),
    "tilt": (-75, 75, "Lean the subject back or forward"),
    "turn": (-180, 180, "Turn the subject in its own plane"),
    "across": (-50, 50, "Move the subject left or right"),
    "down": (-50, 50, "Move the subject up or down"),
    "distance": (25, 300, "Move the subject nearer or farther"),
}
_NUDGES = {
    "x": (30, " mm", "Move the subject right"),
    "y": (30, " mm", "Move the subject down"),
    "z": (30, " mm", "Move the subject away"),
    "rx": (10, "°", "Turn the subject about the horizontal"),
    "ry": (10, "°", "Turn the subject about the vertical"),
    "rz": (10, "°", "Turn the subject about the camera's axis"),
}
_STEPS = 10  # of a slider to a millimetre or a degree


class VirtualControls(QWidget):
    """A slider for each field of the pose; or where the scene asks for that, of the nudge."""

    def __init__(self, camera: VirtualCamera) -> None:
        super().__init__()
        self._camera = camera
        self._numbers = itertools.count()
        self._props = choice(PROPS, "What the virtual projector shines on")
        self._props.currentTextChanged.connect(self._choose_prop)
        self.sliders = {name: self._slider(*entry) for name, entry in _SLIDERS.items()}
        self.nudges = {
            name: self._slider(-most * _STEPS, most * _STEPS, tip) for name, (most, _, tip) in _NUDGES.items()
        }
        self._amounts = {name: QLabel() for name in _NUDGES}
        for label in self._amounts.values():
            label.setFixedWidth(self.fontMetrics().horizontalAdvance("+30.0 mm"))
            label.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self._breathing = check_box("Breathe", "The belly rises and falls by 8 mm, every five seconds")
        self._breathing.toggled.connect(self._follow_sliders)
        self._knocked = check_box("Knock the projector", "Turn it by a third of a degree, as a bump would")
        self._knocked.toggled.connect(lambda on: setattr(camera, "knocked", on))
        self._turning = button("Next side", f"Turn the figure; it has {SIDES} sides to scan", self._turn)
        self._following = button(
            "Next pose", "Hold the subject another way, as a calibration needs", self._vary
        )
        self._reset_button = button("Reset", "Put the subject back", self._reset)
        self._coarse = Form({name.capitalize(): slider for name, slider in self.sliders.items()})
        self._fine = Form({name: row(self.nudges[name], self._amounts[name]) for name in _NUDGES})
        stack(
            self,
            self._props,
            self._coarse,
            self._fine,
            self._breathing,
            self._knocked,
            row(self._following, self._reset_button),
            self._turning,
        )
        self._set_pose(camera.pose)

    def show_scene(self, scene: Scene) -> None:
        """Put a page's scene before the camera. Another kind of subject starts in the middle."""
        before, self._camera.scene = self._camera.scene, scene
        has_prop = scene.board is None and not scene.all_round
        for widget in (self._props, self._breathing, self._knocked):
            widget.setVisible(has_prop)
        for posing in (self._coarse, self._following):
            posing.setVisible(not (scene.finely or scene.all_round))
        self._fine.setVisible(scene.finely)
        self._reset_button.setVisible(not scene.all_round)
        self._turning.setVisible(scene.all_round)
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
        amounts = {name: slider.value() / _STEPS for name, slider in self.nudges.items()}
        self._camera.nudge, self._camera.breathing = Nudge(**amounts), self._breathing.isChecked()
        for name, amount in amounts.items():
            self._amounts[name].setText(f"{amount:+.1f}{_NUDGES[name][1]}")

    def _choose_prop(self, name: str) -> None:
        self._camera.prop = name
        self._breathing.setEnabled(name == BREATHER)

    def _reset(self) -> None:
        for slider in self.nudges.values():
            slider.setValue(0)
        if not self._camera.scene.finely:
            self._set_pose(self._camera.scene.first_pose)

    def _turn(self) -> None:
        self._camera.side += 1

    def _vary(self) -> None:
        self._set_pose(Pose.varied(next(self._numbers)))

    def _set_pose(self, pose: Pose) -> None:
        for name, value in asdict(pose).items():
            with QSignalBlocker(self.sliders[name]):
                self.sliders[name].setValue(value)
        self._follow_sliders()
