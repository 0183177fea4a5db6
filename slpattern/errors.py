"""The one error that bad input raises, and telling when memory has run out."""

import errno

OUT_OF_MEMORY = "out of memory; close other programs, or give fewer or smaller inputs"
# How OpenCV, C++, Python's threads, the loaders of Linux and Windows, and llvmlite say it.
_WORDS_FOR_NO_MEMORY = (
    "Insufficient memory",
    "bad_alloc",
    "bad allocation",
    "can't start new thread",
    "failed to map segment",
    "paging file is too small",
    "Cannot allocate memory",
)


class InputError(ValueError):
    """An argument or a file cannot be used. The message names it, the cause and any remedy."""


# By the names of the class that is needed and of the one that is easily given in its place.
_REMEDIES = {
    ("Camera", "Rig"): "give rig.camera",
    ("Camera", "CameraCalibration"): "give its .camera",
    ("Rig", "Camera"): "calibrate_projector makes one",
    ("Rig", "ProjectorCalibration"): "give its .rig",
    ("Spec", "Pattern"): "make one with Spec.for_paper or Spec.for_projector",
    ("Detection", "ndarray"): "decode the image first",
    ("Mesh", "Cloud"): "save_cloud takes a cloud",
    ("Mesh", "ndarray"): "Mesh(points_mm) makes one",
    ("Surface", "Cloud"): "Scanner makes one",
    ("ndarray", "str"): "read_image opens a file",
}


def require_type(kind: type, **arguments: object) -> None:
    """Refuse each of the named arguments that is not of this class."""
    for name, value in arguments.items():
        if not isinstance(value, kind):
            given = type(value).__name__
            remedy = _REMEDIES.get((kind.__name__, given))
            raise InputError(
                f"{name} must be of type {kind.__name__}, not {given}" + f"; {remedy}" * bool(remedy)
            )


def is_out_of_memory(error: BaseException | None) -> bool:
    """Whether this error, or one that led to it, came from a lack of memory. Few are a MemoryError."""
    if error is None:
        return False
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return True
    if isinstance(error, InputError):  # it has named its own cause
        return False
    return any(words in str(error) for words in _WORDS_FOR_NO_MEMORY) or is_out_of_memory(error.__context__)
