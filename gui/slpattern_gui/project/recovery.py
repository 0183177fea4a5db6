"""The copy of the work that outlives a crash."""

from __future__ import annotations

import secrets
import shutil
import threading
from pathlib import Path

from PyQt6.QtCore import QLockFile

from slpattern_gui.project.archive import write_folder
from slpattern_gui.project.contents import Project
from slpattern_gui.project.encoding import INDEX, Encoder
from slpattern_gui.worker import Job


class Recovery:
    """A folder for each run of the program. Its lock tells a run that goes on from one that has crashed."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._lock = QLockFile(f"{folder}.lock")
        self._lock.setStaleLockTime(0)  # only the end of its process makes it stale
        self._writing = threading.Lock()
        self._encoder: Encoder | None = None

    @classmethod
    def new(cls, parent: Path) -> Recovery:
        """Nothing is made until there is something to write."""
        return cls(parent / secrets.token_hex(8))

    @classmethod
    def abandoned(cls, parent: Path) -> Recovery | None:
        """The newest that a crash has left. It is then locked, so no other run takes it too."""
        for index in sorted(parent.glob(f"*/{INDEX}"), key=lambda path: -path.stat().st_mtime):
            found = cls(index.parent)
            if found._lock.tryLock(0):
                return found
        return None

    def write(self, job: Job, project: Project) -> None:
        """For a job. Only new images are written."""
        with self._writing:
            job.wait(0)
            if self._encoder is None:
                self.folder.mkdir(parents=True, exist_ok=True)
                self._lock.tryLock(0)
                self._encoder = Encoder(self.folder, self.folder, lambda: None)
            write_folder(job, self._encoder, self.folder, project)

    def release(self) -> None:
        """Leave it for the next run."""
        self._lock.unlock()

    def delete(self) -> None:
        """Once a job that is writing has been dropped."""
        with self._writing:
            self._encoder = None
            shutil.rmtree(self.folder, ignore_errors=True)
            self.release()
