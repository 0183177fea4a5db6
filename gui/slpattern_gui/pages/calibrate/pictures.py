"""The Calibrate page's large pane."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from PyQt6.QtWidgets import QTabWidget, QWidget

from slpattern import (
    CalibrationCheck,
    Camera,
    CameraCalibration,
    CameraGroup,
    GroupCalibration,
    InputError,
    ProjectorCalibration,
    Undistorter,
)
from slpattern_gui.library import camera_outlines_mm
from slpattern_gui.views.image_view import ImageView
from slpattern_gui.views.layout_view import LayoutView
from slpattern_gui.widgets.layouts import Captioned
from slpattern_gui.worker import Worker

_CAPTIONS = {
    "Coverage": "Where the corners were. Red is bare.",
    "Residuals": "The errors of all views together. Noise points every way; "
    "swirls mean the wrong lens model.",
    "Uncertainty": "How far from the truth the calibration is likely to put a ray, over the image.",
    "Board": "The board's shape, as the calibration has measured it.",
    "Difference": "How far the opened calibration is from what these views show, over the image.",
    "Undistorted": "The picture without the lens's distortion. Straight edges should be straight.",
}
_LAYOUT = "The cameras, and in grey any boards that they saw. Drag to turn them; the wheel zooms."

Calibration = CameraCalibration | ProjectorCalibration
Drawing = Callable[[], np.ndarray]


class Pictures(QTabWidget):
    """A tab is enabled once there is something to show, and a job draws it when it is first looked at."""

    def __init__(self, worker: Worker, photograph: QWidget, gallery: QWidget) -> None:
        super().__init__()
        self._worker = worker
        self.layout_view = LayoutView()
        self.views = {title: ImageView() for title in _CAPTIONS}
        self._tabs = {
            "Picture": photograph,
            "Views": gallery,
            "Layout": Captioned(self.layout_view, text=_LAYOUT),
        }
        self._tabs |= {title: Captioned(view) for title, view in self.views.items()}
        for title, tab in self._tabs.items():
            self.addTab(tab, title)
        self._due: dict[str, Drawing] = {}
        self._camera: Camera | None = None
        self._image: np.ndarray | None = None
        self._whose = ""
        self.check: CalibrationCheck | None = None
        """Its picture is offered along with the next calibration that is shown."""
        self.currentChanged.connect(self._draw_current)

    @property
    def title(self) -> str:
        """Of the tab in view."""
        return next(title for title, tab in self._tabs.items() if tab is self.currentWidget())

    def go_to(self, title: str) -> None:
        self.setCurrentWidget(self._tabs[title])

    def show_calibration(
        self, result: Calibration | None, camera: Camera | None, coverage: np.ndarray | None
    ) -> None:
        """Until there is a result, the coverage is that so far. A `camera` may also come from a file."""
        self._camera, self._whose = camera, ""
        drawings = _drawings(result) if result else {} if coverage is None else {"Coverage": lambda: coverage}
        drawings |= {"Undistorted": self._undistorted()} if camera else {}
        self._offer(drawings, always=("Picture", "Views"), without=("Layout",))

    def show_group(self, group: CameraGroup | None, name: str | None, *, live: bool) -> None:
        """With the pictures of the camera that is named, or else of the first; and perhaps a `live` view."""
        self._camera, drawings = None, {}
        if isinstance(group, GroupCalibration):
            name = name or next(iter(group.cameras))
            self._whose = f"Camera {name}. "
            drawings = _drawings(group.calibrations[name])
            self.layout_view.show_layout(group.camera_outlines_mm(), group.board_outlines_mm())
        elif group and group.camera_from_first:
            no_boards = np.zeros((0, 4, 3))
            self.layout_view.show_layout(camera_outlines_mm(group, no_boards), no_boards)
        else:
            self.layout_view.clear()
        if live:
            self._offer(drawings, always=("Picture", "Layout"), without=("Views", "Undistorted"))
        else:
            self._offer(drawings, always=("Layout",), without=("Picture", "Views", "Undistorted"))

    def show_image(self, image: np.ndarray | None) -> None:
        """What the first tab shows, for undistorting."""
        self._image = image
        if self._camera:
            self._due["Undistorted"] = self._undistorted()
            self._draw_current()

    def _undistorted(self) -> Drawing:
        return partial(_undistorted, self._camera, self._image)

    def _offer(
        self, drawings: dict[str, Drawing], *, always: tuple[str, ...], without: tuple[str, ...]
    ) -> None:
        current, self._due = self.title, {}
        if self.check:
            drawings = drawings | {"Difference": self.check.draw_difference}
        without = (*without, *(("Residuals", "Uncertainty", "Board") if self.check else ("Difference",)))
        for index, title in enumerate(self._tabs):
            self.setTabVisible(index, title not in without)
            self.setTabEnabled(index, title in (*always, *drawings))
        for view in self.views.values():
            self._worker.drop(view)
            view.show_image(None)
        self.go_to(current if current in (*always, *drawings) else always[0])
        self._due = drawings
        self._draw_current()

    def _draw_current(self) -> None:
        title = self.title
        view, tab = self.views.get(title), self._tabs[title]
        if view and isinstance(tab, Captioned) and (draw := self._due.pop(title, None)):
            self._worker.run(
                lambda job: draw(),
                partial(self._show, view, tab, self._whose * (title != "Board") + _CAPTIONS[title], "muted"),
                lane=view,
                failed=lambda message: self._show(view, tab, message, "warning", None),
            )

    @staticmethod
    def _show(view: ImageView, tab: Captioned, caption: str, kind: str, picture: np.ndarray | None) -> None:
        view.show_image(picture)
        tab.say(caption, kind)


def _drawings(result: Calibration) -> dict[str, Drawing]:
    return {
        "Coverage": result.draw_coverage,
        "Residuals": result.draw_residuals,
        "Uncertainty": result.draw_uncertainty,
        "Board": result.draw_board,
    }


def _undistorted(camera: Camera | None, image: np.ndarray | None) -> np.ndarray:
    if camera is None or image is None:
        raise InputError("Click a view in the list, or start the camera")
    return _undistorter(camera).image(image)


_undistorter = lru_cache(maxsize=1)(Undistorter)  # it keeps its maps for the next live frame
