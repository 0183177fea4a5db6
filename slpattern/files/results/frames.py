"""The line in which a mesh's file states its unit and its frame."""

from __future__ import annotations

from slpattern.files.meshes.ply import CAMERA_FRAME
from slpattern.scanning.cloud import Cloud
from slpattern.scanning.surface import Surface


def frame_comment(shape: object) -> str:
    """Only a scan knows its frame."""
    if not isinstance(shape, Cloud | Surface):
        return "millimetres"
    return CAMERA_FRAME if shape.rig.room_from_camera is None else "millimetres in the room's frame"
