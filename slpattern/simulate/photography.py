"""Taking a photograph: what the rays meet, the light on it, the sensor, and the truth."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from slpattern.errors import InputError
from slpattern.geometry.camera import Camera
from slpattern.geometry.rig import Rig
from slpattern.pattern.spec import Spec
from slpattern.simulate.board import Board
from slpattern.simulate.habits import Habits
from slpattern.simulate.lighting import projected_light
from slpattern.simulate.picture import Picture
from slpattern.simulate.props import clutter
from slpattern.simulate.sensor import develop
from slpattern.simulate.slide import slide_of
from slpattern.simulate.surface import Surface
from slpattern.simulate.truth import Truth, printed_truth, projected_truth
from slpattern.simulate.view import View, look

_BACKDROP = 0.2
_DECENT = Habits()


@dataclass(frozen=True, eq=False)
class Photograph:
    """An image and what it really shows."""

    image: np.ndarray
    """(height, width) uint8, or (height, width, 3) RGB from a Bayer sensor."""
    truths: tuple[Truth, ...]
    """The projected pattern, if there is one, and then each board in the order given."""

    @property
    def truth(self) -> Truth:
        """The first of `truths`."""
        return self.truths[0]


def photograph(
    device: Camera | Rig,
    *surfaces: Surface,
    projected: Spec | Picture | None = None,
    habits: Habits = _DECENT,
    seed: int = 0,
    draft: bool = False,
) -> Photograph:
    """Photograph boards and props in even light, or, with a rig, under the pattern `projected`.

    The same arguments give the same image. A draft takes one sample a pixel where there are otherwise four:
    enough for a live view, not for measuring a decoder.
    """
    camera = device.camera if isinstance(device, Rig) else device
    random = np.random.default_rng(seed)
    view = _look(camera, surfaces, habits, random, draft)
    if projected is None:
        return Photograph(
            develop(view.reflectance, view.samples, habits, random), _board_truths(camera, view)
        )
    return _under_projector(_checked_rig(device), view, projected, habits, random)


def photograph_pair(
    rig: Rig,
    *surfaces: Surface,
    projected: Spec | Picture,
    habits: Habits = _DECENT,
    seed: int = 0,
    draft: bool = False,
) -> tuple[Photograph, Photograph]:
    """The same scene with the projector off and then on, at one exposure, as projector calibration needs."""
    random = np.random.default_rng(seed)
    view = _look(_checked_rig(rig).camera, surfaces, habits, random, draft)
    on = _under_projector(rig, view, projected, habits, random)
    off = develop(view.reflectance * np.float32(habits.room_light), view.samples, habits, random)
    return Photograph(off, on.truths[1:]), on


def _look(
    camera: Camera, surfaces: tuple[Surface, ...], habits: Habits, random: np.random.Generator, draft: bool
) -> View:
    for surface in surfaces:
        if not isinstance(surface, Surface):
            raise InputError(
                f"cannot photograph a {type(surface).__name__}; place() makes a board from a spec"
            )
    samples = 1 if draft else 2
    width, height = (side * samples for side in camera.size)
    backdrop = (
        clutter((width, height), random)
        if habits.clutter
        else np.full((height, width), _BACKDROP, np.float32)
    )
    return look(camera, surfaces, samples, backdrop)


def _under_projector(
    rig: Rig, view: View, projected: Spec | Picture, habits: Habits, random: np.random.Generator
) -> Photograph:
    slide = slide_of(projected, rig.projector.size)
    light = habits.room_light + (1 - habits.room_light) * projected_light(rig, view, slide, habits)
    image = develop(view.reflectance * light, view.samples, habits, random)
    return Photograph(image, (projected_truth(rig, slide, view.surfaces), *_board_truths(rig.camera, view)))


def _board_truths(camera: Camera, view: View) -> tuple[Truth, ...]:
    return tuple(
        printed_truth(camera, board, view.surfaces) for board in view.surfaces if isinstance(board, Board)
    )


def _checked_rig(device: Camera | Rig) -> Rig:
    if not isinstance(device, Rig):
        raise InputError("projecting a pattern takes a Rig, not a Camera")
    return device
