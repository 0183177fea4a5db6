"""The part of the status bar that shows long work, with its progress and Cancel."""

from __future__ import annotations

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtWidgets import QHBoxLayout, QLabel, QProgressBar, QWidget

from slpattern_gui.library import compiling_progress
from slpattern_gui.widgets.controls import button, keep_room
from slpattern_gui.worker import Worker

_REFRESH_MS = 150  # work that ends sooner seldom shows, so the bar does not flicker
_COMPILING = "Preparing the decoder, in the first run only"
_STEPS = 1000
_BAR_PX = 180


class JobBar(QWidget):
    """Shows the oldest job that has a title; but first the compiler, which most jobs wait for."""

    def __init__(self, worker: Worker) -> None:
        super().__init__()
        self._worker = worker
        self.title = QLabel()
        self.title.setTextFormat(Qt.TextFormat.PlainText)
        self.bar = QProgressBar()
        self.bar.setTextVisible(False)
        self.bar.setFixedWidth(_BAR_PX)
        self._cancel = cancel = button("Cancel", "Stop this work (Esc)", worker.cancel)
        cancel.setStyleSheet("padding: 1px 10px")
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addStretch()
        for widget in (self.title, self.bar, cancel):
            layout.addWidget(widget)
        keep_room(self, cancel)  # or the page would jump whenever work starts
        timer = QTimer(self)
        timer.timeout.connect(self._refresh)
        timer.start(_REFRESH_MS)
        self.hide()

    def _refresh(self) -> None:
        job = next((job for job in self._worker.jobs if job.title), None)
        done, total = compiling_progress()
        title, share = (job.title, job.share_done) if job else ("", 0.0)
        if done < total:
            title, share = _COMPILING, done / total
        self.setVisible(bool(title))
        self._cancel.setVisible(job is not None)
        self.title.setText(title)
        self.bar.setMaximum(0 if share is None else _STEPS)
        self.bar.setValue(round((share or 0) * _STEPS))
