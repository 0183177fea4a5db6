"""Which display is the projector, and switching it between the pattern, darkness and the desktop."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from PyQt6.QtCore import QObject, QSettings
from PyQt6.QtGui import QGuiApplication, QImage, QScreen

from slpattern import InputError, Spec
from slpattern_gui.devices.projection import Projection, device_size
from slpattern_gui.qt import Parent, Signal
from slpattern_gui.views.conversion import to_qimage

_DISPLAY_KEY = "display"
_PIXEL_MM_RANGE, _USUAL_PIXEL_MM = (0.04, 2.0), 0.25  # some displays report no size, or a wild one


class Projector(QObject):
    """The display that the user chose, and what it shows."""

    changed = Signal()
    shown = Signal()
    failed = Signal(str)

    def __init__(self, settings: QSettings, parent: Parent) -> None:
        super().__init__(parent)
        self.window: Projection | None = None
        self._settings = settings
        application: object = QGuiApplication.instance()
        if isinstance(application, QGuiApplication):
            application.screenAdded.connect(self.changed)
            application.screenRemoved.connect(self._lose_display)

    @property
    def display(self) -> QScreen:
        """The one chosen, if it is plugged in, or else the last: a projector is seldom the main display."""
        screens, name = QGuiApplication.screens(), self._settings.value(_DISPLAY_KEY)
        return next((screen for screen in screens if screen.name() == name), screens[-1])

    def choose(self, display: QScreen) -> None:
        """Use another display from now on."""
        self.end()
        self._settings.setValue(_DISPLAY_KEY, display.name())
        self.changed.emit()

    def check(self, spec: Spec) -> None:
        """Refuse a pattern that the display cannot show pixel for pixel."""
        size, wanted = device_size(self.display), getattr(spec.placement, "size_px", None)
        if wanted and wanted != size:
            refit = ", or click “Fit pattern to display” below the list of displays"
            raise InputError(
                "the pattern is for {}×{} pixels, but the display has {}×{}; choose another display".format(
                    *wanted, *size
                )
                + refit * bool(spec.projector_size)
            )

    def show(self, spec: Spec | None, picture: np.ndarray | None = None) -> None:
        """Show a projector's pattern or a screen's board, or darkness; or a `picture` of its frames."""
        if spec:
            self.check(spec)
        if self.window is None:
            self.window = Projection(self.display)
            self.window.closed.connect(self._forget_window)
        if spec and picture is None:
            picture = spec.render()
        self.window.show_frame(QImage() if picture is None else to_qimage(picture))
        self.shown.emit()
        self.changed.emit()

    def end(self) -> None:
        """Give the display back to the desktop."""
        if self.window:
            self.window.close()

    def _forget_window(self) -> None:
        if self.window:
            self.window.deleteLater()
        self.window = None
        self.changed.emit()

    def _lose_display(self) -> None:
        if self.window:
            self.end()  # or Qt would move it onto the user's own display
            self.failed.emit("A display was unplugged, so the projection has ended.")
        self.changed.emit()


def board_for(display: QScreen, designed: Spec) -> Spec:
    """A board that fills a display: the one that was designed, if it does."""
    size = device_size(display)
    if getattr(designed.placement, "size_px", None) == size:
        return designed
    pixel_mm = display.physicalSize().width() / size[0]
    return _screen_board(
        size, pixel_mm if _PIXEL_MM_RANGE[0] < pixel_mm < _PIXEL_MM_RANGE[1] else _USUAL_PIXEL_MM
    )


@lru_cache(maxsize=4)
def _screen_board(size: tuple[int, int], pixel_mm: float) -> Spec:
    return Spec.for_screen(size, pixel_mm=pixel_mm)
