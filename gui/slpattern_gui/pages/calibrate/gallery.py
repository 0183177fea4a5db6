"""The views as thumbnails with a tick each, below a chart of their errors."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import cv2
import numpy as np
from PyQt6.QtCore import QSignalBlocker, QSize, Qt
from PyQt6.QtGui import QIcon, QPixmap, QShowEvent
from PyQt6.QtWidgets import QListView, QListWidget, QListWidgetItem, QWidget

from slpattern import InputError
from slpattern_gui.pages.calibrate.collection import Collection
from slpattern_gui.pages.calibrate.work import View
from slpattern_gui.qt import Signal, later
from slpattern_gui.shots import FileReader, displayable
from slpattern_gui.theme import Role, colour
from slpattern_gui.views.bar_view import Bar, BarView
from slpattern_gui.views.conversion import to_qimage
from slpattern_gui.widgets.layouts import Captioned, column, stack
from slpattern_gui.wording import shortened
from slpattern_gui.worker import Job, Worker

_THUMBNAIL = QSize(100, 75)
_CELL = QSize(140, 130)
_SHARPNESS = 2  # pixels of a thumbnail to one of the screen, for displays with a scale factor
_NAME_LETTERS = 16
_CHART_PX = 170
_HINT = "Untick a view to leave it out, and calibrate again. A double click shows it large."


class Gallery(QWidget):
    """Thumbnails are made only while it is in view."""

    ticked = Signal(object)
    """The views that are now not ticked."""
    picked = Signal(object)
    opened = Signal()

    def __init__(self, worker: Worker) -> None:
        super().__init__()
        self._worker = worker
        self._views: list[View] = []
        self._icons: dict[View, QIcon] = {}
        self.chart = BarView("Calibrate to see the error of each view.", "Error of each view, px")
        self.chart.setFixedHeight(_CHART_PX)
        self.grid = grid = QListWidget()
        grid.setObjectName("gallery")
        grid.setViewMode(QListView.ViewMode.IconMode)
        grid.setMovement(QListView.Movement.Static)
        grid.setResizeMode(QListView.ResizeMode.Adjust)
        grid.setIconSize(_THUMBNAIL)
        grid.setGridSize(_CELL)
        grid.itemChanged.connect(
            lambda: later(self._tell_ticks)
        )  # the list is filled anew, so not from within
        grid.currentRowChanged.connect(self._pick)
        grid.itemDoubleClicked.connect(self.opened)
        self.chart.clicked.connect(grid.setCurrentRow)
        stack(self, Captioned(column(self.chart, grid), text=_HINT))

    def show_collection(self, collection: Collection) -> None:
        """A view that cannot be used has no tick."""
        views, unused, scroller = (
            list(collection.listed),
            collection.why_unused(),
            self.grid.verticalScrollBar(),
        )
        scrolled = scroller.value() if scroller else 0
        self._views = views
        self._icons = {view: icon for view, icon in self._icons.items() if view in views}
        blank = QPixmap(_THUMBNAIL)
        blank.fill(colour(Role.Mid))
        with QSignalBlocker(self.grid):
            self.grid.clear()
            for number, (view, remark) in enumerate(zip(views, collection.remarks(), strict=True), start=1):
                text = f"{number}: {shortened(view.short_name, _NAME_LETTERS)}\n{remark}"
                item = QListWidgetItem(self._icons.get(view, QIcon(blank)), text, self.grid)
                if view not in collection.objections:
                    item.setCheckState(
                        Qt.CheckState.Unchecked if view in collection.unticked else Qt.CheckState.Checked
                    )
        if scroller:
            self.grid.executeDelayedItemsLayout()
            scroller.setValue(scrolled)
        errors = collection.errors_px
        bars = [Bar(errors.get(view, np.nan), view not in unused) for view in views]
        self.chart.show_bars(bars if errors else [], collection.result.rms_px if collection.result else None)
        self._make_thumbnails()

    def mark(self, view: object) -> None:
        """The one that is selected in the page's list."""
        row = next((row for row, each in enumerate(self._views) if each is view), -1)
        with QSignalBlocker(self.grid):
            self.grid.setCurrentRow(row)
        self.chart.mark(row)

    def showEvent(self, event: QShowEvent | None) -> None:
        self._make_thumbnails()

    def _pick(self, row: int) -> None:
        if row >= 0:
            self.picked.emit(self._views[row])

    def _tell_ticks(self) -> None:
        unticked = set()
        for row, view in enumerate(self._views):
            item = self.grid.item(row)
            has_tick = item is not None and item.data(Qt.ItemDataRole.CheckStateRole) is not None
            if item and has_tick and item.checkState() == Qt.CheckState.Unchecked:
                unticked.add(view)
        self.ticked.emit(unticked)

    def _make_thumbnails(self) -> None:
        self._worker.drop(self)
        if self.isVisible() and (due := [view for view in self._views if view not in self._icons]):
            self._worker.run(partial(self._shrink, due), lane=self)

    def _shrink(self, views: Sequence[View], job: Job) -> None:
        reader = FileReader(job)
        for view in views:
            with suppress(InputError):  # the list has the reason
                image = reader.read(view.file, view.frame) if view.file else view.load()
                scale = _SHARPNESS * min(
                    _THUMBNAIL.width() / image.shape[1], _THUMBNAIL.height() / image.shape[0]
                )
                size = [max(1, round(scale * side)) for side in image.shape[1::-1]]
                small = cv2.resize(displayable(image), size, interpolation=cv2.INTER_AREA)
                job.tell(partial(self._show_thumbnail, view, small))

    def _show_thumbnail(self, view: View, image: np.ndarray) -> None:
        self._icons[view] = QIcon(QPixmap.fromImage(to_qimage(image)))
        if item := self.grid.item(self._views.index(view)):
            with QSignalBlocker(self.grid):
                item.setIcon(self._icons[view])
