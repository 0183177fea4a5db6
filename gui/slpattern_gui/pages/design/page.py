"""The page on which a pattern is designed."""

from __future__ import annotations

from PyQt6.QtWidgets import QPlainTextEdit, QTabWidget

from slpattern import Spec
from slpattern_gui import arrays, drafts
from slpattern_gui.devices.projector import board_for
from slpattern_gui.pages.design.array_tabs import NO_ARRAY, CorrelationTab, MatrixTab
from slpattern_gui.pages.design.certificate_box import CertificateBox
from slpattern_gui.pages.design.family_panel import FamilyPanel
from slpattern_gui.pages.design.inspector import Inspector
from slpattern_gui.pages.design.placement_form import GROUNDS, PlacementForm, ground_of
from slpattern_gui.pages.export import export_spec
from slpattern_gui.pages.page import Page
from slpattern_gui.session import Medium, Session
from slpattern_gui.widgets.controls import Text, button, check_box
from slpattern_gui.widgets.layouts import Panel, column, section
from slpattern_gui.widgets.specs import medium_switch

_ADVANCED_PX = 250


class DesignPage(Page):
    """Each edit makes a new spec in a job. While the fields are wrong, the last good spec stays in use.

    An array stays chosen on switching between paper and projector. But looking at the other pattern must not
    change it, since it may be printed already: it takes the array on request, or when that is edited.
    """

    title = "Design"
    tip = "Choose paper or a projector, and the size of the cells"
    icon = "M4 4h16v16H4z M12 4v16 M4 12h16 M4 8l4-4 M4 12l8-8 M8 12l4-4 M12 16l4-4 M12 20l8-8 M16 20l4-4"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.forms = {ground: PlacementForm(ground) for ground in GROUNDS}
        self.form = self.forms["paper"]
        """The one in view."""
        self.on_screen = check_box("On a screen, not printed", "A monitor or a tablet as the board")
        self.advanced = check_box("Advanced: choose the array", "Any family and column of Tirkel and Hall")
        self.family = FamilyPanel()
        self.summary, self.problem = Text(), Text(kind="bad")
        self.certificate = CertificateBox(session)
        self.inspector = Inspector(session.worker)
        self.matrix, self.correlation, self.properties = (
            MatrixTab(self),
            CorrelationTab(self),
            QPlainTextEdit(),
        )
        self.tabs = QTabWidget()
        self._offer = column(
            Text("This pattern still has its own code.", "muted"),
            button(
                "Use the array here too",
                "Make this pattern from the array that you chose",
                self._change_array,
                "primary",
            ),
        )
        self._family_panel = Panel(self.family, width_px=_ADVANCED_PX)
        self._shown: Spec | None = None
        self._made: Spec | None = None
        self._lay_out()
        for form in self.forms.values():
            form.edited.connect(self._redesign)
        self.on_screen.clicked.connect(self._change_ground)
        self.advanced.clicked.connect(self._toggle_advanced)
        self.family.edited.connect(self._change_array)

    def refresh(self) -> None:
        spec, before = self.session.spec, self._shown
        if spec is before:
            return
        self._shown = spec
        if spec is not self._made:
            self._show_fields(spec, switched=before is not None and before.unit != spec.unit)
        self.summary.say(f"{spec}.")
        self.inspector.show_spec(spec)
        self.certificate.certify(spec.pattern)

    def save(self) -> None:
        export_spec(self.session)

    @property
    def _uses_array(self) -> bool:
        return self.advanced.isChecked() and self._offer.isHidden()

    def _lay_out(self) -> None:
        self.properties.setReadOnly(True)
        self.properties.setPlaceholderText(NO_ARRAY)
        self.tabs.addTab(self.inspector, "Pattern")
        self.tabs.addTab(self.matrix, "Plain matrix")
        self.tabs.addTab(self.correlation, "Correlation")
        self.tabs.addTab(self.properties, "Properties")
        fields = Panel(
            Text(self.title, "title"),
            column(medium_switch(self.session), self.on_screen, *self.forms.values()),
            column(self.advanced, self._offer, self.problem),
            section("Result", self.summary),
            self.certificate,
        )
        self.lay_out(fields, self.tabs, self._family_panel, titles=("Size", "Array"))

    def _show_fields(self, spec: Spec, *, switched: bool = False) -> None:
        """For a spec that these fields did not make: an opened one, or that of the other medium."""
        self.session.worker.drop(self)
        self._show_form(spec)
        self._made = None
        description = spec.pattern.construction.get("description")
        if description:
            self.family.show_description(str(description))
        kept = switched and not description and self.advanced.isChecked()
        self.advanced.setChecked(bool(description) or kept)
        self._offer.setVisible(kept)
        self._show_advanced()
        self._explain("")

    def _show_form(self, spec: Spec) -> None:
        self.form = self.forms[ground_of(spec)]
        for form in self.forms.values():
            form.setVisible(form is self.form)
        self.form.show_spec(spec)
        self.on_screen.setVisible(self.session.medium is Medium.PAPER)
        self.on_screen.setChecked(self.form is self.forms["screen"])

    def _change_ground(self, on_screen: bool) -> None:
        """Each form keeps what it last said. One that has said nothing yet starts with what is usual."""
        form = self.forms["screen" if on_screen else "paper"]
        if not form.filled:
            form.show_spec(
                board_for(self.session.projector.display, self.session.board)
                if on_screen
                else Spec.for_paper()
            )
        self.form.hide()
        self.form = form
        form.show()
        if self._uses_array:
            self._change_array()
        else:
            form.member.setEnabled(True)
            self._redesign()

    def _toggle_advanced(self, on: bool) -> None:
        if self._offer.isHidden():
            self._change_array()
        else:
            self._offer.hide()
            self._show_advanced()
        if on:
            self.columns.bring_forward(self._family_panel)

    def _change_array(self) -> None:
        self._offer.hide()
        self.form.leave_size_open()
        self._show_advanced()
        self._redesign()

    def _show_advanced(self) -> None:
        advanced, worker = self.advanced.isChecked(), self.session.worker
        self.columns.show_side(advanced)
        self.form.member.setEnabled(not self._uses_array)
        if bar := self.tabs.tabBar():
            bar.setVisible(advanced)
        worker.drop(self.family)
        self._show_array(None)
        if not advanced:
            self.tabs.setCurrentIndex(0)
            return
        recipe = self.family.recipe
        worker.run(
            lambda job: arrays.describe_plain(recipe.construct()),
            self._show_array,
            title="Measuring the array",
            lane=self.family,
            failed=self.family.problem.say,
        )

    def _show_array(self, plain: arrays.Plain | None) -> None:
        self.family.problem.say("")
        self.matrix.show_plain(plain)
        self.correlation.show_array(plain.array if plain else None)
        self.properties.setPlainText(plain.properties if plain else "")

    def _redesign(self) -> None:
        fields, recipe = self.form.fields, self.family.recipe if self._uses_array else None
        self.session.worker.drop(self)
        self.session.worker.run(
            lambda job: drafts.make_spec(fields, recipe),
            self._accept,
            title="Designing the pattern",
            lane=self,
            failed=self._explain,
            stopped=lambda: self._show_fields(self.session.spec),
        )

    def _accept(self, spec: Spec) -> None:
        self._made = spec
        self._explain("")
        self.session.use(spec)

    def _explain(self, message: str) -> None:
        self.problem.say(message and f"{message} The last good design stays in use.")
