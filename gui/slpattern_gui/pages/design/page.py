"""The page on which a pattern is designed."""

from __future__ import annotations

from slpattern import Spec, codes
from slpattern_gui import drafts
from slpattern_gui.devices.projector import board_for
from slpattern_gui.pages.design.certificate_box import CertificateBox
from slpattern_gui.pages.design.inspector import Inspector
from slpattern_gui.pages.design.placement_form import GROUNDS, PlacementForm, ground_of
from slpattern_gui.pages.export import export_spec
from slpattern_gui.pages.page import Page
from slpattern_gui.session import Medium, Session
from slpattern_gui.widgets.controls import Text, button, check_box
from slpattern_gui.widgets.layouts import Panel, column, section
from slpattern_gui.widgets.specs import medium_switch


class DesignPage(Page):
    """Each edit makes a new spec in a job. While the fields are wrong, the last good spec stays in use."""

    title = "Design"
    tip = "Choose paper or a projector, and the size of the cells"
    icon = "M4 4h16v16H4z M12 4v16 M4 12h16 M4 8l4-4 M4 12l8-8 M8 12l4-4 M12 16l4-4 M12 20l8-8 M16 20l4-4"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.forms = {ground: PlacementForm(ground) for ground in GROUNDS}
        self.form = self.forms["paper"]
        """The one in view."""
        self.on_screen = check_box("On a screen, not printed", "A monitor or a tablet as the board")
        self.summary, self.problem, self.array_text = Text(), Text(kind="bad"), Text(kind="muted")
        self.certificate = CertificateBox(session)
        self.inspector = Inspector(session.worker)
        self._array = ""
        """The description of the array that the pattern is made from, unless it has the standard code."""
        self._shown: Spec | None = None
        self._made: Spec | None = None
        standard = button("Use the standard code", "In place of this array of the paper", self._leave_array)
        self._array_box = column(self.array_text, standard)
        fields = Panel(
            Text(self.title, "title"),
            column(medium_switch(session), self.on_screen, *self.forms.values()),
            column(self._array_box, self.problem),
            section("Result", self.summary),
            self.certificate,
        )
        self.lay_out(fields, self.inspector)
        for form in self.forms.values():
            form.edited.connect(self._redesign)
        self.on_screen.clicked.connect(self._change_ground)

    def refresh(self) -> None:
        spec = self.session.spec
        if spec is self._shown:
            return
        self._shown = spec
        if spec is not self._made:
            self._show_fields(spec)
        self.summary.say(f"{spec}.")
        self.inspector.show_spec(spec)
        self.certificate.certify(spec.own_pattern)

    def save(self) -> None:
        export_spec(self.session)

    def _show_fields(self, spec: Spec) -> None:
        """For a spec that these fields did not make: an opened one, or that of the other medium."""
        self.session.worker.drop(self)
        self._made = None
        self._show_form(self.forms[ground_of(spec)])
        self.form.show_spec(spec)
        self.on_screen.setVisible(self.session.medium is Medium.PAPER)
        self.on_screen.setChecked(self.form is self.forms["screen"])
        self._show_array(str(spec.own_pattern.construction.get("description") or ""))
        self._explain("")

    def _show_form(self, shown: PlacementForm) -> None:
        self.form = shown
        for form in self.forms.values():
            form.setVisible(form is shown)

    def _show_array(self, description: str) -> None:
        self._array = description
        self.array_text.say(f"The code is the array {description}.")
        self._array_box.setVisible(bool(description))
        for form in self.forms.values():
            form.member.setEnabled(not description)

    def _leave_array(self) -> None:
        self._show_array("")
        self._redesign()

    def _change_ground(self, on_screen: bool) -> None:
        """Each form keeps what it last said. One that has said nothing yet starts with what is usual."""
        session, form = self.session, self.forms["screen" if on_screen else "paper"]
        if not form.filled:
            form.show_spec(
                board_for(session.projector.display, session.board) if on_screen else Spec.for_paper()
            )
        self._show_form(form)
        self._redesign()

    def _redesign(self) -> None:
        fields, description = self.form.fields, self._array
        self.session.worker.drop(self)
        self.session.worker.run(
            lambda job: drafts.make_spec(fields, codes.construct(description) if description else None),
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
