"""The reference and the subject together, in 3-D."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from slpattern import Alignment, Mesh
from slpattern_gui.scans import AnyShape
from slpattern_gui.views.surfaces.model import Model, thinned
from slpattern_gui.views.surfaces.model_view import ModelView
from slpattern_gui.widgets.controls import check_box, keep_room
from slpattern_gui.widgets.layouts import Captioned

_COLOURS = ((110, 165, 245), (250, 165, 70))  # of the reference and the subject; most eyes tell them apart
_MOST_POINTS = 300_000  # of each
_LEGEND = "The reference is blue and the subject orange. Drag to turn them."


class BothPane(Captioned):
    """It shows a subject that has no result too, since that often tells why."""

    def __init__(self) -> None:
        view = ModelView("The reference and the subject appear here together.")
        aligned = check_box("Aligned", "Move the subject back onto the reference")
        super().__init__(view, aligned)
        self.view, self.aligned = view, aligned
        keep_room(self.caption)

    def show_model(self, model: Model | None) -> None:
        self.view.show_model(model, own=True)
        self.say(_LEGEND if model else "", "muted")


def model_of_both(reference: AnyShape, subject: Callable[[], AnyShape], alignment: Alignment | None) -> Model:
    """For a job. With an `alignment`, the subject is moved back."""
    first, second = (thinned(shape, _MOST_POINTS).with_normals() for shape in (reference, subject()))
    if alignment:
        second = second.moved(alignment.reference_from_moving)
    triangles = np.vstack([first.triangles, second.triangles + len(first)])
    both = Mesh(
        np.vstack([first.points_mm, second.points_mm]),
        normals=np.vstack([np.asarray(first.normals), np.asarray(second.normals)]),
        colours=np.repeat(_COLOURS, (len(first), len(second)), axis=0),
        viewpoint=first.viewpoint,
    )
    is_solid = len(first.triangles) and len(second.triangles)  # a mesh draws no bare points
    return Model.of(replace(both, triangles=triangles) if is_solid else both)
