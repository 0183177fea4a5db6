"""Photographs of one still scene under one frame after another."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from slpattern.geometry.rig import Rig
from slpattern.pattern.spec import Spec
from slpattern.simulate.habits import Habits
from slpattern.simulate.lighting import projected_light
from slpattern.simulate.photography import _DECENT, _checked_rig, _look
from slpattern.simulate.sensor import develop
from slpattern.simulate.slide import slide_of
from slpattern.simulate.surface import Surface


def photograph_frames(
    rig: Rig,
    *surfaces: Surface,
    projected: Spec,
    frames: Iterable[np.ndarray] | None = None,
    habits: Habits = _DECENT,
    seed: int = 0,
    draft: bool = False,
) -> list[np.ndarray]:
    """An image under each of `projected.frames()`, or of other `frames` of that size, at one exposure."""
    random = np.random.default_rng(seed)
    view = _look(_checked_rig(rig).camera, surfaces, habits, random, draft)
    slide = slide_of(projected, rig.projector.size)
    images = []
    for frame in projected.frames() if frames is None else frames:
        thrown = projected_light(rig, view, replace(slide, frame=frame), habits)
        light = habits.room_light + (1 - habits.room_light) * thrown
        images.append(develop(view.reflectance * light, view.samples, habits, random))
    return images
