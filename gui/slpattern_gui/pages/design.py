"""The page on which a pattern is designed."""

from __future__ import annotations

from PyQt6.QtWidgets import QPlainTextEdit, QTabWidget

from slpattern import Spec
from slpattern_gui import drafts
from slpattern_gui.pages.certificate_box import CertificateBox
from slpattern_gui.pages.export import export_spec
from slpattern_gui.pages.family_panel import FamilyPanel
from slpattern_gui.pages.inspector import Inspector
from slpattern_gui.pages.page import Page
from slpattern_gui.pages.placement_form import GROUNDS, PlacementForm, ground_of
from slpattern_gui.session import Session
from slpattern_gui.views.image_view import ImageView
from slpattern_gui.widgets.controls import Text, check_box
from slpattern_gui.widgets.layouts import Captioned, Panel, column, section
from slpattern_gui.widgets.specs import medium_switch
from slpattern_gui.wording import sentence

_ADVANCED_PX = 250
_NO_ARRAY = "This appears once the parameters make an array."
_MATRIX = "One square for each entry, from black for the least symbol to white for the greatest."
_CORRELATION = (
    "The periodic autocorrelation, with the zero shift in the middle. Blue is below 0, and red above."
)


class DesignPage(Page):
    """Each edit makes a new spec in a job. While the fields are wrong, the last good spec stays in use."""

    title = "Design"
    tip = "Choose paper or a projector, and the size of the cells"
    icon = "M4 4h16v16H4z M12 4v16 M4 12h16 M4 8l4-4 M4 12l8-8 M8 12l4-4 M12 16l4-4 M12 20l8-8 M16 20l4-4"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.forms = {ground: PlacementForm(ground) for ground in GROUNDS}
        self.advanced = check_box("Advanced: choose the array", "Any family and column of Tirkel and Hall")
        self.family = FamilyPanel()
        self.summary, self.problem = Text(), Text()
        self.certificate = CertificateBox(session)
        self.inspector = Inspector(session.worker)
        self.matrix, self.correlation = ImageView(_NO_ARRAY), ImageView(_NO_ARRAY)
        self.properties = QPlainTextEdit()
        self.tabs = QTabWidget()
        self._family_panel = Panel(self.family, width_px=_ADVANCED_PX)
        self._shown: Spec | None = None
        self._made: Spec | None = None
        self._lay_out()
        for form in self.forms.values():
            form.edited.connect(self._redesign)
        self.advanced.clicked.connect(self._change_array)
        self.family.edited.connect(self._change_array)

    @property
    def form(self) -> PlacementForm:
        """The one in view."""
        return self.forms[ground_of(self.session.spec)]

    def refresh(self) -> None:
        spec = self.session.spec
        if spec is self._shown:
            return
        self._shown = spec
        if spec is not self._made:
            self._show_fields(spec)
        self.summary.say(f"{spec}.")
        self.inspector.show_spec(spec)
        self.certificate.certify(spec.pattern)

    def save(self) -> None:
        export_spec(self.session)

    def _lay_out(self) -> None:
        self.properties.setReadOnly(True)
        self.properties.setPlaceholderText(_NO_ARRAY)
        self.tabs.addTab(self.inspector, "Pattern")
        self.tabs.addTab(Captioned(self.matrix, text=_MATRIX), "Plain matrix")
        self.tabs.addTab(Captioned(self.correlation, text=_CORRELATION), "Correlation")
        self.tabs.addTab(self.properties, "Properties")
        fields = Panel(
            Text(self.title, "title"),
            column(medium_switch(self.session), *self.forms.values(), self.advanced, self.problem),
            section("Result", self.summary),
            self.certificate,
        )
        self.lay_out(fields, self.tabs, self._family_panel, titles=("Pattern", "Array"))

    def _show_fields(self, spec: Spec) -> None:
        """For a spec that these fields did not make: an opened one, or that of the other medium."""
        self.session.worker.drop(self)
        for form in self.forms.values():
            form.setVisible(form is self.form)
        self.form.show_spec(spec)
        self._made = None
        description = spec.pattern.construction.get("description")
        if description:
            self.family.show_description(str(description))
        self.advanced.setChecked(bool(description))
        self._show_advanced()
        self._explain("")

    def _change_array(self) -> None:
        self.form.leave_size_open()
        self._show_advanced()
        self._redesign()

    def _show_advanced(self) -> None:
        advanced, worker = self.advanced.isChecked(), self.session.worker
        self.columns.show_side(advanced)
        self.form.member.setEnabled(not advanced)
        if bar := self.tabs.tabBar():
            bar.setVisible(advanced)
        worker.drop(self.family)
        self._show_array(None)
        if not advanced:
            self.tabs.setCurrentIndex(0)
            return
        recipe = self.family.recipe
        worker.run(
            lambda job: drafts.describe_array(recipe),
            self._show_array,
            title="Measuring the array",
            lane=self.family,
            failed=self.family.problem.say,
        )

    def _show_array(self, facts: drafts.ArrayFacts | None) -> None:
        self.family.problem.say("")
        self.matrix.show_image(facts.matrix if facts else None)
        self.correlation.show_image(facts.correlation if facts else None)
        self.properties.setPlainText(facts.properties if facts else "")

    def _redesign(self) -> None:
        fields, recipe = self.form.fields, self.family.recipe if self.advanced.isChecked() else None
        self.session.worker.drop(self)
        self.session.worker.run(
            lambda job: drafts.make_spec(fields, recipe),
            self._accept,
            title="Designing the pattern",
            lane=self,
            failed=self._explain,
            stopped=lambda: self._show_fields(self.session.spec),
        )

    def _accept(self, made: tuple[Spec, tuple[str, ...]]) -> None:
        self._made, warnings = made
        self.problem.say("\n".join(map(sentence, warnings)), "warning")
        self.session.use(self._made)

    def _explain(self, message: str) -> None:
        self.problem.say(message and f"{message} The last good design stays in use.", "bad")
