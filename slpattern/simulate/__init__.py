"""A virtual camera: photographs of printed boards and of projected patterns, each with its truth.

>>> import slpattern as sl
>>> from slpattern import simulate
>>> spec = sl.Spec.for_paper("A4", cell_mm=10)
>>> camera = simulate.example_camera()
>>> photo = simulate.photograph(camera, simulate.place(spec, camera, cell_px=24, tilt_deg=30))
>>> photo.image.shape
(720, 960)
"""

from slpattern.simulate.all_round import figure, from_all_sides, on_turntable
from slpattern.simulate.board import Board
from slpattern.simulate.devices import example_camera, example_rig
from slpattern.simulate.flaws import Flaws
from slpattern.simulate.habits import Habits
from slpattern.simulate.photography import Photograph, photograph, photograph_pair
from slpattern.simulate.picture import Picture
from slpattern.simulate.props import blocks, occluders, peephole, rods, torso, wall
from slpattern.simulate.sequence import photograph_frames
from slpattern.simulate.solid import Solid
from slpattern.simulate.staging import calibration_poses, place
from slpattern.simulate.surface import Surface
from slpattern.simulate.truth import Score, Truth, score

__all__ = [
    "Board",
    "Flaws",
    "Habits",
    "Photograph",
    "Picture",
    "Score",
    "Solid",
    "Surface",
    "Truth",
    "blocks",
    "calibration_poses",
    "example_camera",
    "example_rig",
    "figure",
    "from_all_sides",
    "occluders",
    "on_turntable",
    "peephole",
    "photograph",
    "photograph_frames",
    "photograph_pair",
    "place",
    "rods",
    "score",
    "torso",
    "wall",
]
