"""What the pages that look at images share: the live view, and looking back at an earlier image."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QPushButton

from slpattern import InputError, Spec
from slpattern_gui import shots
from slpattern_gui.library import IMAGE_SUFFIXES, VIDEO_SUFFIXES
from slpattern_gui.pages.page import Page
from slpattern_gui.session import Session
from slpattern_gui.shots import Shot
from slpattern_gui.views.image_view import ImageView
from slpattern_gui.widgets.controls import button
from slpattern_gui.widgets.layouts import Captioned
from slpattern_gui.wording import counted, sentence, shortened
from slpattern_gui.worker import Job

LIVE = "Live view"
_NAMED, _LETTERS = 4, 240  # errors in one message, and the length of each
_PLACEHOLDER = (
    "Drop images or a video here, or click “Start camera”.\n\n"
    "With no hardware, the virtual camera lets you try everything."
)


class CameraPage(Page):
    """The picture follows the camera, unless the page holds an image in it."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.shot: Shot | None = None
        """The one in the picture."""
        self.picture = ImageView(_PLACEHOLDER)
        self._to_live = button("Back to live view", "Follow the camera again", self.go_live)
        self.captioned = Captioned(self.picture, self._to_live)
        self._to_live.hide()
        self._held = False
        self._lane = (self, "picture")
        session.feed.frame_arrived.connect(self._follow_camera)
        session.feed.changed.connect(self._camera_changed)
        session.worker.changed.connect(self.refresh_if_shown)
        session.changed.connect(self._follow_camera)

    @property
    def sought(self) -> Spec:
        """What the live view looks for."""
        raise NotImplementedError

    @property
    def wants_live_view(self) -> bool:
        """Whether the camera's frames are worth decoding for the picture."""
        return self.isVisible()

    @property
    def busy(self) -> bool:
        """Whether a job runs in the page's own lane, which takes those that its buttons start."""
        return self.session.worker.busy(self)

    def capture(self) -> None:
        """Take a picture with the camera, if it is running."""
        raise NotImplementedError

    def start(
        self,
        title: str,
        work: Callable[[Job], Any],
        done: Callable[[Any], object],
        stopped: Callable[[], object] | None = None,
    ) -> None:
        """Run a job in the page's own lane, unless one is running there. Cancel calls `stopped`."""
        if self.busy:
            self.report("This page is still at work. Wait for it, or click Cancel.")
        else:
            self.banner.hide()
            self.session.worker.run(work, done, title=title, lane=self, failed=self.report, stopped=stopped)

    def require_idle(self) -> None:
        """For a change to the page's lists that no disabled button prevents."""
        if self.busy:
            raise InputError(f"the page {self.title} is still at work. Wait for it, or click Cancel")

    def report_errors(self, errors: Sequence[str]) -> None:
        """Tell of files that could not be used; the others have been."""
        if errors:
            rest = len(errors) - _NAMED
            more = [f"{counted(rest, 'other')} could not be used either."] * (rest > 0)
            self.report(
                "\n".join([*(shortened(sentence(each), _LETTERS) for each in errors[:_NAMED]), *more])
            )

    def ask_for_files(self) -> None:
        """Let the user pick images or videos, and take them."""
        suffixes = IMAGE_SUFFIXES | VIDEO_SUFFIXES
        if paths := self.session.dialogs.open_files("Open images or video", "Images and video", suffixes):
            self.open_files(paths)

    def ask_for_folder(self) -> None:
        """Let the user pick a folder, and take what is in it."""
        if folder := self.session.dialogs.folder("Open a folder of images"):
            self.open_files([folder])

    def files_button(self, text: str, tip: str) -> QPushButton:
        """Opens what could also be dropped."""
        return button(text, f"{tip}; or drop them on the window (Ctrl+O)", self.ask_for_files)

    def capture_button(self, text: str, tip: str) -> QPushButton:
        """The page's main button while a camera runs."""
        return button(text, f"{tip} (F9)", self.capture, "primary")

    def hold(self, shot: Shot | None) -> None:
        """Keep one shot in the picture; None lets it follow the camera again."""
        self._held = shot is not None
        self._to_live.setVisible(self._held and self.session.feed.source is not None)
        self.session.worker.drop(self._lane)
        if shot is None and self.session.feed.frame is None:
            self.show_shot(None, None)
        elif shot is None:
            self._follow_camera()
        elif shot.error:
            self.show_shot(shot, None)
        else:
            show = partial(self.show_shot, shot)
            self.session.worker.run(
                lambda job: shots.displayable(shot.load()), show, title="Reading the image", lane=self._lane
            )

    def go_live(self) -> None:
        """Follow the camera again."""
        self.hold(None)

    def show_shot(self, shot: Shot | None, image: np.ndarray | None) -> None:
        """Put a shot into the picture, with its corners or the reason why it has none."""
        self.shot = shot
        self.picture.show_image(image, shot.detections if shot else ())
        self.captioned.say(*caption_of(shot))
        self.refresh_if_shown()

    def showEvent(self, event: QShowEvent | None) -> None:
        super().showEvent(event)
        self._follow_camera()

    def _camera_changed(self) -> None:
        if self.session.feed.source:
            self.banner.hide()
            self.go_live()
        elif not self._held:
            self.hold(None)  # the last live frame would pass for the present one
        self._to_live.hide()
        self.refresh_if_shown()

    def _follow_camera(self) -> None:
        feed = self.session.feed
        frame = feed.frame
        if frame is None or self._held or not self.wants_live_view:
            return
        if not shots.compiled.is_set():
            self.picture.show_image(shots.displayable(frame))
        spec = self.sought
        self.session.worker.run(
            lambda job: (shots.decode_frame(job, spec, LIVE, frame), shots.displayable(frame)),
            lambda seen: self.show_shot(*seen),
            lane=self._lane,
            failed=self._stop_with,
            stopped=feed.stop,
        )

    def _stop_with(self, message: str) -> None:
        self.session.feed.stop()
        self.session.failed.emit(message)


def caption_of(shot: Shot | None) -> tuple[str, str]:
    """What was found in a shot, and the kind of that text."""
    if shot is None:
        return "", ""
    if shot.error:
        return shot.problem, "bad"
    warnings = " ".join(
        dict.fromkeys(map(sentence, (w for found in shot.detections for w in found.warnings)))
    )
    outcome = f"{shot.corners:,} corners." if shot.corners else shot.problem
    return f"{shot.short_name}: {outcome} {warnings}", "warning" if warnings or not shot.corners else ""
