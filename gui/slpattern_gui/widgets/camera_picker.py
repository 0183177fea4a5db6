"""Choosing, starting and stopping the camera."""

from __future__ import annotations

from PyQt6.QtWidgets import QWidget

from slpattern_gui.devices.camera import LARGEST, Camera, Source
from slpattern_gui.devices.playback import Playback
from slpattern_gui.library import VIDEO_SUFFIXES, notation
from slpattern_gui.session import Session
from slpattern_gui.settings import remember_choice
from slpattern_gui.widgets.controls import Text, button, choice
from slpattern_gui.widgets.layouts import stack
from slpattern_gui.widgets.virtual_controls import VirtualControls

_CAMERAS = {f"Camera {number}": number for number in range(6)}  # Linux gives most cameras two numbers
_VIDEO = "Video file…"
_LARGEST = "Largest frames"
_SIZES = (_LARGEST, "3840×2160", "1920×1080", "1280×960", "1280×720", "640×480")


class CameraPicker(QWidget):
    """There is one, in the rail, so the camera keeps running from page to page."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.sources = choice(
            [session.virtual.name, *_CAMERAS, _VIDEO],
            "A simulated camera, a real one, or a video played as one",
        )
        self._sizes = choice(_SIZES, "The size to ask the camera for. A calibration holds for one size only")
        self._start = button("", "Start or stop the live view (F6)", self.toggle)
        self.virtual_controls = VirtualControls(session.virtual)
        stack(self, Text("Camera", "heading"), self.sources, self._sizes, self._start, self.virtual_controls)
        for key, box in (("camera/source", self.sources), ("camera/size", self._sizes)):
            remember_choice(session.settings, key, box)
            box.currentIndexChanged.connect(session.feed.stop)
            box.currentIndexChanged.connect(self._refresh)
        session.feed.changed.connect(self._refresh)
        self._refresh()

    def toggle(self) -> None:
        """Start the chosen camera, or stop it."""
        feed = self._session.feed
        if feed.source:
            feed.stop()
        elif source := self._chosen():
            feed.start(source)

    def _chosen(self) -> Source | None:
        name, size = self.sources.currentText(), self._sizes.currentText()
        if name in _CAMERAS:
            return Camera(_CAMERAS[name], LARGEST if size == _LARGEST else notation.parse_size(size))
        if name == _VIDEO:
            path = self._session.dialogs.open_file("Play a video as the camera", "Videos", VIDEO_SUFFIXES)
            return Playback(path) if path else None
        return self._session.virtual

    def _refresh(self) -> None:
        self._start.setText("Stop camera" if self._session.feed.source else "Start camera")
        self._sizes.setVisible(self.sources.currentText() in _CAMERAS)
        self.virtual_controls.setVisible(self._session.is_virtual)
