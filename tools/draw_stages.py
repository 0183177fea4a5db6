"""Remake docs/images/stages.jpg: each stage of the decoder on one simulated photograph."""

from __future__ import annotations

from pathlib import Path

import cv2
import numpy as np

import slpattern as sl
from slpattern import simulate
from slpattern.decode.detect.image import as_rgb
from slpattern.files.images.stills import write_image

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "stages.jpg"
SHOWN = np.s_[230:560, 330:810]


def main() -> None:
    spec = sl.Spec.for_projector((1280, 720), cell_px=16)
    habits = simulate.Habits(noise=0.01, room_light=0.08)
    photo = simulate.photograph(
        simulate.example_rig(), simulate.blocks(seed=1), projected=spec, habits=habits
    )
    image = photo.image[SHOWN]
    pictures = {"image": as_rgb(image), **sl.Decoder(spec.pattern).explain(image).pictures}
    panels = [_titled(picture, name) for name, picture in pictures.items()]
    write_image(PICTURE, np.vstack([np.hstack(panels[row : row + 2]) for row in (0, 2, 4)]))


def _titled(picture: np.ndarray, title: str) -> np.ndarray:
    panel = np.pad(picture, ((30, 4), (4, 4), (0, 0)), constant_values=255)
    cv2.putText(panel, title, (6, 22), cv2.FONT_HERSHEY_SIMPLEX, 0.65, (0, 0, 0), 1, cv2.LINE_AA)
    return panel


if __name__ == "__main__":
    main()
