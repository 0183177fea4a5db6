"""Placing a rig in a room, from one view of a board that lies at a known place there."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from slpattern.decode.detection import Detection
from slpattern.errors import InputError, require_type
from slpattern.geometry.camera import finite_array
from slpattern.geometry.findings import Finding
from slpattern.geometry.immutable import Immutable, frozen
from slpattern.geometry.rig import Rig
from slpattern.pattern.spec import Spec
from slpattern.registration.pose import Pose, find_pose

# In the board's frame, for someone who holds it upright and looks at its face.
_DIRECTIONS = {
    "right": (1, 0, 0),
    "left": (-1, 0, 0),
    "down": (0, 1, 0),
    "up": (0, -1, 0),
    "in": (0, 0, 1),
    "out": (0, 0, -1),
}
_USUAL_AXES = "right,up,out"
_UNUSABLE = ("mirrored", "tilt_ambiguous", "corners_fit_badly")  # of a pose's warnings
_REACH_MM = 300.0  # from the room's origin: as far as a torso extends from an isocentre
_MOST_SIGMA_MM = 0.5  # half of the usual tolerance of a set-up
_PRINTER_ERROR = 0.003  # of the scale, which office printers often have


@dataclass(frozen=True, eq=False)
class Placement(Immutable):
    """What `place_rig` gives."""

    rig: Rig
    """With its `room_from_camera`."""
    pose: Pose
    """Of the board in the camera's frame."""
    room_from_board: np.ndarray
    """(4, 4) in millimetres, as the axes and the offset state it."""
    sigma_mm: float
    """The expected error of a point 300 mm from the room's origin, in the worst of the axes' directions.

    It comes from the scatter of the corners, and takes the lens and the board as exact.
    """
    warnings: tuple[Finding, ...]

    def __str__(self) -> str:
        """Plain text. `warnings` are not part of it."""
        return (
            f"{describe_place(self.rig)}\nThe board fits to {self.pose.rms_px:.3f} px RMS, which leaves "
            f"±{self.sigma_mm:.2f} mm within {_REACH_MM:.0f} mm of the room's origin."
        )


def place_rig(
    rig: Rig,
    found: Detection,
    spec: Spec,
    *,
    axes: str = _USUAL_AXES,
    origin: str = "corner",
    offset_mm: ArrayLike = (0, 0, 0),
) -> Placement:
    """Place a rig from its camera's view of a printed board. Any earlier place is replaced.

    `axes` says where the room's x, y and z point, for someone who holds the board upright and faces it: each
    is right, left, up, down, out or in. By default z is the height above a board that lies on a table.
    `origin` is the point of the board that is lined up: the pattern's top-left outer "corner", or its
    "centre". `offset_mm` is that point's (x, y, z) in the room.

    Raises `InputError` if the view gives no pose that can be trusted.
    """
    require_type(Rig, rig=rig)
    require_type(Spec, spec=spec)
    placed_board = room_from_board(spec, axes, origin, offset_mm)
    pose = find_pose(found, spec, rig.camera)
    for warning in pose.warnings:
        if warning.code in _UNUSABLE:
            raise InputError(f"the rig cannot be placed from this view. {warning}")
    sigma_mm = _sigma_mm(pose, placed_board)
    warnings = [*pose.warnings, *_on_scale(spec, pose)]
    if sigma_mm > _MOST_SIGMA_MM:
        text = (
            f"The place is uncertain by {sigma_mm:.1f} mm near the room's origin. "
            "Use a larger board, show all of it, and lay it near the origin."
        )
        warnings.append(Finding("place_uncertain", text, sigma_mm=sigma_mm))
    placed = rig.placed(placed_board @ np.linalg.inv(pose.camera_from_board))
    return Placement(placed, pose, frozen(placed_board), sigma_mm, tuple(warnings))


def room_from_board(
    spec: Spec, axes: str = _USUAL_AXES, origin: str = "corner", offset_mm: ArrayLike = (0, 0, 0)
) -> np.ndarray:
    """(4, 4) from the arguments of `place_rig`, which it checks."""
    if spec.unit != "mm":
        raise InputError("a rig is placed by a printed board, and this spec is a projector's")
    if len(spec.turns) > 1:
        raise InputError(
            "this chessboard looks the same when it is turned, so it cannot show the room's axes; "
            "use one with an even and an odd number of squares, or a board with marks"
        )
    if origin not in ("corner", "centre", "center"):
        raise InputError(f"origin must be corner or centre, not {origin!r:.40}")
    offset = finite_array(offset_mm, "offset_mm")
    if offset.shape != (3,):
        raise InputError(f"offset_mm must be three numbers (x, y, z), not of the shape {offset.shape}")
    lined_up = np.zeros(3)
    if origin != "corner":
        lined_up[:2] = spec.to_units(np.divide([spec.cells], 2))[0]
    matrix = np.eye(4)
    matrix[:3, :3] = _rotation(axes)
    matrix[:3, 3] = offset - matrix[:3, :3] @ lined_up
    return matrix


def describe_place(rig: Rig) -> str:
    """A sentence that can be checked with a tape measure."""
    if rig.room_from_camera is None:
        return "The rig has no place: its scans are in the camera's frame."
    x, y, z = rig.room_from_camera[:3, 3]
    view = ", ".join(f"{each:+.2f}" for each in rig.room_from_camera[:3, 2])
    return f"The camera is at x {x:+.1f}, y {y:+.1f}, z {z:+.1f} mm in the room, and looks along ({view})."


def _rotation(axes: str) -> np.ndarray:
    words = re.split(r"[\s,;]+", axes.strip().lower()) if isinstance(axes, str) else []
    if len(words) != 3 or not set(words) <= _DIRECTIONS.keys():
        raise InputError(
            f"axes must be three of {', '.join(_DIRECTIONS)}, as in right,up,out; not {axes!r:.40}"
        )
    rows = np.array([_DIRECTIONS[word] for word in words], float)
    handedness = round(np.linalg.det(rows))
    if handedness == 0:
        raise InputError(f"the axes {','.join(words)} are not at right angles to one another")
    if handedness < 0:
        z = next(word for word, direction in _DIRECTIONS.items() if np.array_equal(direction, -rows[2]))
        raise InputError(f"the axes {','.join(words)} are left-handed; with this x and y, z points {z}")
    return rows


def _sigma_mm(pose: Pose, placed_board: np.ndarray) -> float:
    in_room = _REACH_MM * np.vstack([np.eye(3), -np.eye(3)])
    in_board = (in_room - placed_board[:3, 3]) @ placed_board[:3, :3]
    variances = []
    for lever in in_board @ pose.camera_from_board[:3, :3].T:
        by_pose = np.hstack([np.cross(np.eye(3), lever).T, np.eye(3)])
        variances.append(np.trace(by_pose @ pose.covariance @ by_pose.T))
    return float(np.sqrt(max(variances)))


def _on_scale(spec: Spec, pose: Pose) -> list[Finding]:
    """One view cannot tell a board that is printed too small from one that is farther away."""
    if getattr(spec.placement, "measured_cell_mm", True):
        return []
    error_mm = _PRINTER_ERROR * float(np.linalg.norm(pose.translation_mm))
    text = (
        f"The board's pitch is not measured. If its print is {_PRINTER_ERROR:.1%} off in scale, the place is "
        f"{error_mm:.1f} mm off along the view. Measure the pitch, and state it."
    )
    return [Finding("pitch_not_measured", text, error_mm=error_mm)]
