"""The page on which scans from all sides become one closed model, and a mesh is measured."""

from __future__ import annotations

import html
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from PyQt6.QtCore import QSignalBlocker, Qt
from PyQt6.QtWidgets import QListWidgetItem, QTabWidget

import slpattern as sl
from slpattern_gui.devices.virtual import Scene
from slpattern_gui.pages.model.measures import Measures
from slpattern_gui.pages.page import Unsaved
from slpattern_gui.pages.rig_page import RigPage
from slpattern_gui.project.contents import KeptModel, Project
from slpattern_gui.scans import Reader, Scan, Scans
from slpattern_gui.session import Session
from slpattern_gui.views.surfaces.model import Model
from slpattern_gui.views.surfaces.model_view import ModelView
from slpattern_gui.widgets.controls import Text, button, check_box, row
from slpattern_gui.widgets.layouts import Captioned, Panel, section
from slpattern_gui.widgets.rig_box import RigBox, describe_rig
from slpattern_gui.widgets.shot_list import PlainList
from slpattern_gui.wording import sentence
from slpattern_gui.worker import Job

_PLACEHOLDER = (
    "Scan a rigid subject from about ten sides, and click “Merge”. Or choose one mesh, and measure it.\n\n"
    "With no hardware, the virtual camera has a figure that can be turned."
)
_STEPS = "The scans of the Scan page are listed here. Each should share a third of its surface with another."
_LEGEND = "Drag to turn it. Orange was filled in, and never seen. The white line is the section."
_ROOM = 1.2  # the view of a scan may cut off its rim, but that of a model should show every part
_SEEN, _FILLED = (222, 208, 190), (245, 140, 40)


@dataclass(frozen=True, eq=False)
class _Shown:
    """A mesh with all that the page shows of it."""

    kept: KeptModel
    model: Model
    measured: sl.Measurements

    @classmethod
    def of(cls, kept: KeptModel) -> _Shown:
        """For a job."""
        mesh, measured = kept.mesh, sl.measure(kept.mesh)
        seen = np.ones(len(mesh), bool) if mesh.measured is None else mesh.measured
        model = Model.of(replace(mesh, colours=np.where(seen[:, None], _SEEN, _FILLED)))
        return cls(kept, replace(model, radius_mm=_ROOM * model.radius_mm), measured)


class ModelPage(RigPage):
    """Its scans are those of the Scan page's list, and its rig is that page's too."""

    title = "Model"
    tip = "Merge scans from all sides into one closed model, and measure it"
    icon = "M12 3a9 9 0 1 0 0.01 0z M3 12c3 5 15 5 18 0 M12 3c-5 4-5 14 0 18"

    def __init__(self, session: Session, scans: Scans, rig_box: RigBox) -> None:
        super().__init__(session)
        self.scans, self.rig_box = scans, rig_box
        self.merged: KeptModel | None = None
        self._saved: KeptModel | None = None
        self._unticked: set[Scan] = set()
        self._left_out: Mapping[Scan, str] = {}
        self.list = PlainList("Untick a scan to leave it out", _STEPS)
        self.view, self.measures = ModelView(_PLACEHOLDER), Measures(self)
        self._rig, self.outcome, self.warnings = Text(), Text(), Text(kind="warning")
        self.backdrop = check_box("Keep walls and table", "Otherwise they are found and left out")
        self._capture = self.capture_button("Capture", "Scan what the camera sees now")
        self._open = self.files_button("Open…", "Scan photographs, or open meshes")
        self._merge = button("Merge", "Make one closed model of the ticked scans", self.merge, "primary")
        self._measure = button(
            "Measure one", "Measure the selected scan or mesh as it is", self._measure_selected
        )
        self._save = button("Save model…", "As STL, PLY or OBJ, in millimetres (Ctrl+S)", self.save)
        self._pane, self.tabs = Captioned(self.view), QTabWidget()
        self.tabs.addTab(self._pane, "Model")
        self.tabs.addTab(self.captioned, "Camera")
        adding = section("Scans", row(self._open, self._capture), self.eight_frames, self.list)
        controls = Panel(
            Text(self.title, "title"), self._rig, adding, self.backdrop, row(self._measure, self._merge)
        )
        self._results = Panel(self.outcome, self.warnings, self._save, self.measures)
        self.lay_out(controls, self.tabs, self._results, titles=("Scans", "Result"))
        for signal in (scans.rowsInserted, scans.rowsRemoved):
            signal.connect(self._list_scans)
        self.list.itemChanged.connect(self._tick)
        self.list.itemSelectionChanged.connect(self.refresh)
        self.measures.cut.connect(self.view.show_lines)
        self.tabs.currentChanged.connect(self.go_live)
        session.feed.changed.connect(lambda: self.tabs.setCurrentIndex(int(session.feed.source is not None)))

    @property
    def scene(self) -> Scene:
        return Scene(None, self.session.beam, all_round=True)

    @property
    def wants_live_view(self) -> bool:
        return self.picture.isVisible()

    @property
    def ticked(self) -> list[Scan]:
        return [scan for scan in self.scans.items if scan.points and scan not in self._unticked]

    @property
    def unsaved(self) -> list[Unsaved]:
        return [Unsaved("the merged model", self.save)] if self.merged not in (None, self._saved) else []

    def keep(self, project: Project) -> None:
        """The Scan page has put its scans in by now."""
        project.model = self.merged
        for kept, scan in zip(project.scans, self.scans.usable, strict=True):
            kept.merged = scan not in self._unticked

    def resume(self, project: Project) -> Callable[[], object]:
        shown = _Shown.of(project.model) if project.model else None

        def take() -> None:
            pairs = zip(self.scans.items, project.scans, strict=True)
            self._unticked = {scan for scan, kept in pairs if not kept.merged}
            self.merged = project.model
            self._list_scans()
            self._show(shown)

        return take

    def refresh(self) -> None:
        idle = not self.busy
        self._rig.say(*describe_rig(self.rig_box.in_use))
        self._capture.setEnabled(idle and self.session.feed.source is not None)
        self._open.setEnabled(idle)
        self._merge.setEnabled(idle and len(self.ticked) > 1)
        self._measure.setEnabled(idle and bool(self.list.selectedItems()))
        self._save.setEnabled(self.merged is not None)

    def capture(self) -> None:
        self.add_capture(lambda scan: self.list.scrollToBottom())

    def open_files(self, paths: Sequence[Path]) -> None:
        self.add_files(paths, lambda scan: self.list.setCurrentRow(self.scans.items.index(scan)))

    def save(self) -> None:
        merged, ask = self.merged, self.session.dialogs.save_file
        if merged and (path := ask("Save the model", "Meshes", "model.stl", ".ply", ".obj")):
            self.write(
                path, lambda job: sl.save_mesh(path, merged.mesh), partial(setattr, self, "_saved", merged)
            )

    def merge(self) -> None:
        """The last model stays until there is another."""
        scans, keep_backdrop = self.ticked, self.backdrop.isChecked()

        def work(job: Job) -> tuple[sl.Model, _Shown | None]:
            reader = Reader(job)
            shapes = [reader.shape(scan) for scan in job.through(scans)]
            model = sl.merge(shapes, keep_backdrop=keep_backdrop, progress=job.progress)
            left_out = [f"{scans[index].name} is left out: {why}" for index, why in model.left_out.items()]
            remarks = [*left_out, *model.warnings, *model.advice]
            used = len(scans) - len(left_out)
            words = f"Merged from {used} scans, which agree to {model.rms_mm:.2f} mm."
            return model, _Shown.of(KeptModel(model.mesh, words, remarks)) if model else None

        def done(made: tuple[sl.Model, _Shown | None]) -> None:
            model, shown = made
            self._left_out = {scans[index]: why for index, why in model.left_out.items()}
            self._list_scans()
            if shown is None:
                return self.report(sentence(f"There is no model: {model.reason}"))
            self.merged = shown.kept
            self._show(shown)

        self.start("Merging", work, done)

    def _measure_selected(self) -> None:
        scan = self.scans.items[self.list.currentRow()]

        def work(job: Job) -> _Shown:
            shape = Reader(job).some_shape(scan)
            return _Shown.of(
                KeptModel(shape if isinstance(shape, sl.Mesh) else shape.mesh(), f"{scan.name}, as it is.")
            )

        def done(shown: _Shown) -> None:
            self.merged = None
            self._show(shown)

        if self.may_lose("Measuring this", self.unsaved, "Measure it"):
            self.start("Measuring", work, done)

    def _show(self, shown: _Shown | None) -> None:
        self.view.show_model(shown.model if shown else None, own=True)
        self._pane.say(_LEGEND if shown else "", "muted")
        self.outcome.say(shown.kept.words if shown else "")
        self.warnings.say("\n".join(map(sentence, shown.kept.warnings if shown else ())))
        self.measures.show_measured(shown.measured if shown else None)
        if shown:
            self.tabs.setCurrentWidget(self._pane)
            self.columns.bring_forward(self._results)

    def _list_scans(self) -> None:
        with QSignalBlocker(self.list):
            self.list.clear()
            for scan in self.scans.items:
                why = self._left_out.get(scan, "")
                item = QListWidgetItem(f"{scan.name}  ·  left out" if why else str(scan), self.list)
                item.setToolTip(why and f"<p>{html.escape(why)}</p>")
                if scan.points:
                    item.setCheckState(
                        Qt.CheckState.Unchecked if scan in self._unticked else Qt.CheckState.Checked
                    )
        self.refresh_if_shown()

    def _tick(self, item: QListWidgetItem) -> None:
        scan = self.scans.items[self.list.row(item)]
        if item.checkState() == Qt.CheckState.Checked:
            self._unticked.discard(scan)
        else:
            self._unticked.add(scan)
        self.refresh()
