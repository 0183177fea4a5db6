"""A pattern's certificate in plain words."""

from __future__ import annotations

from typing import Any

from PyQt6.QtWidgets import QWidget

import slpattern as sl
from slpattern import Pattern
from slpattern_gui.session import Session
from slpattern_gui.widgets.controls import Text, button
from slpattern_gui.widgets.layouts import stack


class CertificateBox(QWidget):
    """Computed in a job. It never shows the certificate of an earlier pattern."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._pattern: Pattern | None = None
        self._report = ""
        self.verdict, self.details = Text(), Text()
        self._more = button("", "Every check, and the distance between patches of each size", self._go_on)
        stack(self, Text("Certificate", "heading"), self.verdict, self.details, self._more)

    def certify(self, pattern: Pattern) -> None:
        """Check a pattern, unless it is the last one."""
        if pattern != self._pattern:
            self._pattern = pattern
            self._start()

    def _start(self) -> None:
        pattern, worker = self._pattern, self._session.worker
        if pattern is None:
            return
        self._report = ""
        self._say("Checking the pattern…", "muted")
        worker.drop(self)
        worker.run(
            lambda job: sl.certify(pattern, progress=job.progress),
            self._show,
            title="Checking the pattern",
            lane=self,
            failed=lambda message: self._say(message, "bad"),
            stopped=lambda: self._say("The check was cancelled.", "muted", next_step="Check now"),
        )

    def _show(self, certificate: Any) -> None:
        self._report = str(certificate)
        verdict, *details = certificate.summary
        kind = "bad" if not certificate else "warning" if certificate.symmetries else "good"
        self._say(verdict, kind, " ".join(details), "Full certificate…")

    def _say(self, verdict: str, kind: str, details: str = "", next_step: str = "") -> None:
        self.verdict.say(verdict, kind)
        self.details.say(details)
        self._more.setText(next_step)
        self._more.setVisible(bool(next_step))

    def _go_on(self) -> None:
        if not self._report:
            self._start()
        else:
            self._session.dialogs.report("Certificate", self._report)
