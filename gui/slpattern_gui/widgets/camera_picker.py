"""Choosing, starting and stopping the camera."""

from __future__ import annotations

from PyQt6.QtCore import QSignalBlocker
from PyQt6.QtWidgets import QWidget

from slpattern_gui.devices.camera import LARGEST, Camera, Source
from slpattern_gui.devices.discovery import find_cameras
from slpattern_gui.devices.playback import Playback
from slpattern_gui.library import VIDEO_SUFFIXES, notation
from slpattern_gui.session import Session
from slpattern_gui.settings import remember_choice, remember_switch
from slpattern_gui.widgets.controls import Text, button, check_box, choice
from slpattern_gui.widgets.layouts import stack
from slpattern_gui.widgets.virtual_controls import VirtualControls

_SOURCE_KEY = "camera/source"
_VIDEO, _LOOK_AGAIN = "Video file…", "Look for cameras again"
_LARGEST = "Largest frames"
_SIZES = (_LARGEST, "3840×2160", "1920×1080", "1280×960", "1280×720", "640×480")


class CameraPicker(QWidget):
    """There is one, in the rail, so the camera keeps running from page to page."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._cameras: dict[str, int] = {}
        self.granted = Text()
        self.sources = choice(
            [],
            "A simulated camera, a real one, or a video played as one",
        )
        self.sizes = choice(_SIZES, "The size to ask the camera for. A calibration holds for one size only")
        self.hold = check_box(
            "Fix exposure and focus", "Once the camera has found them. A calibration holds for one focus only"
        )
        self._start = button("", "Start or stop the live view (F6)", self.toggle)
        self.virtual_controls = VirtualControls(session.virtual)
        stack(
            self,
            Text("Camera", "heading"),
            self.sources,
            self.sizes,
            self.hold,
            self._start,
            self.granted,
            self.virtual_controls,
        )
        remember_choice(session.settings, "camera/size", self.sizes)
        remember_switch(session.settings, "camera/hold", self.hold)
        self.hold.clicked.connect(self._restart)
        self.sizes.currentIndexChanged.connect(session.feed.stop)
        self.sources.activated.connect(self._choose)
        session.feed.changed.connect(self._refresh)
        session.feed.frame_arrived.connect(self._show_size)
        self._offer({})
        session.worker.run(lambda job: find_cameras(), self._offer, lane=self)

    def toggle(self) -> None:
        """Start the chosen camera, or stop it."""
        feed = self._session.feed
        if feed.source:
            feed.stop()
        elif source := self._chosen():
            feed.start(source)

    def _restart(self) -> None:
        if self._session.feed.source and (source := self._chosen()):
            self._session.feed.start(source)

    def _chosen(self) -> Source | None:
        name, size = self.sources.currentText(), self.sizes.currentText()
        if name in self._cameras:
            wanted = LARGEST if size == _LARGEST else notation.parse_size(size)
            return Camera(name, self._cameras[name], wanted, hold=self.hold.isChecked())
        if name == _VIDEO:
            path = self._session.dialogs.open_file("Play a video as the camera", "Videos", VIDEO_SUFFIXES)
            return Playback(path) if path else None
        return self._session.virtual

    def _choose(self) -> None:
        session, name = self._session, self.sources.currentText()
        if name == _LOOK_AGAIN:
            self._offer(self._cameras)
            session.worker.run(
                lambda job: find_cameras(), self._offer_and_tell, title="Looking for cameras", lane=self
            )
        else:
            session.settings.setValue(_SOURCE_KEY, name)
            if session.feed.source and session.feed.source.name != name:
                session.feed.stop()
        self._refresh()

    def _offer(self, cameras: dict[str, int]) -> None:
        """What runs stays chosen; or else what was chosen last, if it is there."""
        session, self._cameras = self._session, cameras
        wanted = session.virtual.name if session.is_virtual else str(session.settings.value(_SOURCE_KEY))
        with QSignalBlocker(self.sources):
            self.sources.clear()
            self.sources.addItems([session.virtual.name, *cameras, _VIDEO, _LOOK_AGAIN])
            self.sources.setCurrentIndex(max(0, self.sources.findText(wanted)))
        self._refresh()

    def _offer_and_tell(self, cameras: dict[str, int]) -> None:
        self._offer(cameras)
        self._session.noted.emit(f"Found {', '.join(cameras) or 'no camera'}.")

    def _show_size(self) -> None:
        source, frame = self._session.feed.source, self._session.feed.frame
        if frame is None or not isinstance(source, Camera):
            self.granted.say("")
            return
        size = frame.shape[1], frame.shape[0]
        held = f" Fixed: {' and '.join(source.held) or 'nothing so far'}." if source.hold else ""
        if source.size in (size, LARGEST):
            self.granted.say(f"It gives {notation.format_size(size)}.{held}", "muted")
        else:
            sizes = notation.format_size(size), notation.format_size(source.size)
            self.granted.say("It gives {}, not the {} that was asked for.".format(*sizes) + held, "warning")

    def _refresh(self) -> None:
        self._show_size()
        self._start.setText("Stop camera" if self._session.feed.source else "Start camera")
        for widget in (self.sizes, self.hold):
            widget.setVisible(self.sources.currentText() in self._cameras)
        self.virtual_controls.setVisible(self._session.is_virtual)
