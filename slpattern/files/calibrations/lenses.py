"""What programs call lens models. One that we do not have is refused by its name, never taken for another."""

from __future__ import annotations

import re

import numpy as np
from numpy.typing import ArrayLike

from slpattern.errors import InputError
from slpattern.files.calibrations.storage import Storage
from slpattern.geometry.camera import COEFFICIENTS, Camera

MM_PER_METRE = 1000.0

_KEYS = (
    "camera_model",
    "model",
    "lens_model",
    "model_type",
    "camera_type",
    "projection_type",
    "distortion_type",
)
_FLAGS = ("fisheye_model", "fisheye", "is_fisheye", "use_fisheye")
# Some programs say "pinhole" of the projection alone, and put a fisheye's polynomial on top.
_ANY = ("pinhole", "perspective", "none")
_NAMES = {
    "pinhole": (
        "plumbbob",
        "radtan",
        "radialtangential",
        "brown",
        "brownconrady",
        "opencv",
        "pinholeradtan",
        "standard",
    ),
    "rational": ("rational", "rationalpolynomial", "fullopencv", "radtan8"),
    "fisheye": (
        "fisheye",
        "equidistant",
        "equi",
        "kannalabrandt",
        "kannalabrandt4",
        "kannalabrandt8",
        "kb4",
        "opencvfisheye",
        "pinholeequi",
    ),
}
_FOREIGN = re.compile(
    r"omni|mei$|^ds|sphere|ucm|unified|^fov|scaramuzza|ocam|cahvor|stereographic|division|inverse|theta|prism|rectangular|fisheye"
)


def lens_model(storage: Storage, key: str, *, others: bool = True) -> str:
    """The model under `key` and, with `others`, under the other usual keys, which must agree."""
    said: dict[str, str] = {}
    for each in dict.fromkeys([key, *map(storage.spelling, _KEYS * others)]):
        word = storage.text(each) if each == key or not isinstance(storage.entries.get(each), dict) else ""
        name = re.sub(r"[\W_]", "", word.lower())
        model = next((model for model, names in _NAMES.items() if name in names), "")
        # Beside a model that is stated, an unknown word may be the maker's name for the camera.
        if (
            name
            and not model
            and name not in _ANY
            and (each == key or key not in storage or _FOREIGN.search(name))
        ):
            raise unknown_model(f"{each} is {word!r:.40}")
        said |= {each: model} if model else {}
    for each in map(storage.spelling, _FLAGS * others):
        said |= {} if (flag := storage.flag(each)) is None else {each: "fisheye" if flag else "pinhole"}
    if others and "xi" in storage:
        raise unknown_model("it has xi, as an omnidirectional lens does")
    if len({model == "fisheye" for model in said.values()}) > 1:
        raise InputError(f"{' and '.join(said)} disagree on whether the lens is a fisheye")
    return next(iter(said.values()), "pinhole")


def unknown_model(fact: str) -> InputError:
    return InputError(
        f"{fact}, which is no lens model that slpattern has: those are OpenCV's pinhole, rational and fisheye"
    )


def make_lens(size: ArrayLike, intrinsics: ArrayLike, distortion: ArrayLike, model: str) -> Camera:
    """`intrinsics` is a matrix, or fx, fy, cx and cy."""
    values = np.ravel(intrinsics)
    matrix = (
        values.reshape(3, 3)
        if len(values) == 9
        else np.array([[values[0], 0, values[2]], [0, values[1], values[3]], [0, 0, 1]])
    )
    return Camera(tuple(np.ravel(size)), matrix, np.asarray(distortion), model=model)


def require_plain(camera: Camera, program: str) -> None:
    if len(camera.distortion) > COEFFICIENTS["rational"] or camera.matrix[0, 1]:
        raise InputError(f"{program} has no model for a lens with skew, or with more than 8 coefficients")
