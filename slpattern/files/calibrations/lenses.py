"""A camera from its entries. A model that we do not have is refused by its name, never taken for another."""

from __future__ import annotations

import re

import numpy as np
from numpy.typing import ArrayLike

from slpattern.errors import InputError
from slpattern.files.calibrations.entries import Entry
from slpattern.files.calibrations.sections import Section, Sections
from slpattern.files.calibrations.statements import Statements
from slpattern.files.calibrations.vocabulary import COEFFICIENTS
from slpattern.geometry.camera import Camera
from slpattern.geometry.findings import Finding
from slpattern.geometry.lenses import FISHEYE, PINHOLE, RATIONAL, LensModel

_NAMES = (
    (
        PINHOLE,
        "plumbbob radtan radialtangential brown brownconrady opencv opencv4 opencv5 pinholeradtan standard",
    ),
    (
        RATIONAL,
        "rational rationalpolynomial fullopencv radtan8 pinholeradtan8 radialtangential8 opencv8 opencv12",
    ),
    (
        FISHEYE,
        "fisheye equidistant equi kannalabrandt kannalabrandt4 kannalabrandt8 kb4 opencvfisheye pinholeequi",
    ),
)
_MODELS = {name: model for model, names in _NAMES for name in names.split()}
# Some programs say "pinhole" of the projection alone, and put a fisheye's polynomial on top.
_PROJECTIONS = ("pinhole", "perspective", "none", "rectified")
_FOREIGN = re.compile(
    r"(pinhole)?(omni(directional|radtan|none)?|mei|ds|doublesphere|e?ucm|(extended)?unified|fov|atan|scaramuzza"
    r"|ocam|cahvore?|stereographic|division|ftheta|thinprism\w*|equirectangular|spherical|\w*fisheye62\d?)"
)
# RealSense's variants of Brown's model, which it also gives by number. Without distortion they are pinholes.
_REALSENSE = re.compile(r"(inverse|modified)brownconrady|\d")
_AROUND_A_NAME = re.compile(r"^(rs2)?distortion|^lensmodel|(camera|model)$")
_HINT_OF_DISTORTION = re.compile(r"(?i)dist(?!ance)|coef|radial|tangential|^k_?\d$")
_MOST_TANGENTIAL = 0.01  # of p1 and p2: lenses that are usable have a few thousandths
_LEAST_FOCAL_PX = 5.0  # a focal length under this is a share of the image's size


def read_lens(section: Section, file: Sections, stated: Statements) -> tuple[Camera, list[Finding]]:
    """The camera, and what had to be assumed or was changed."""
    said = stated.model if stated.model and not section.is_projector else _said_model(section, file)
    matrix = _matrix(section)
    model, distortion, doubts = _distortion(section, file, said)
    size, size_doubts = _size(section, file, stated, matrix)
    camera = Camera(size, matrix, distortion, model=model.name)  # type: ignore[arg-type]
    camera, changes = _with_ros_region(camera, section, file)
    return camera, doubts + size_doubts + changes


def unknown_model(fact: str) -> InputError:
    return InputError(
        f"{fact}, which is no lens model that slpattern has: those are OpenCV's pinhole, rational and fisheye"
    )


def refuse_foreign_models(file: Sections) -> None:
    """For a file without a camera matrix, which such models have none of."""
    for section in file.by_owner.values():
        for entry in section.entries.get("model", []) + section.entries.get("model_or_product", []):
            if not entry.is_array and _FOREIGN.fullmatch(_model_name(entry)):
                raise _unknown(entry)


def _said_model(section: Section, file: Sections) -> LensModel | None:
    """The model that the file names, under whichever keys, which must agree."""
    if "xi" in section and section["xi"].number():
        raise unknown_model("it has xi, as an omnidirectional lens does")
    named: dict[str, LensModel] = {}
    projections = []
    products = []
    for term in ("model", "model_or_product"):
        source = file.shared(section, term)
        for entry in source.entries[term] if source else ():
            name = _model_name(entry)
            is_realsense = _REALSENSE.fullmatch(name) and "model" in entry.key.lower()
            if name in _MODELS:
                named[entry.key] = _MODELS[name]
            elif name in _PROJECTIONS or (is_realsense and not _has_nonzero_distortion(section)):
                projections.append(entry)
            elif term == "model" or is_realsense or _FOREIGN.fullmatch(name):
                raise _unknown(entry)
            elif "model" in entry.key.lower():
                products.append(entry)
    if source := file.shared(section, "fisheye"):
        named |= {entry.key: FISHEYE if entry.flag() else PINHOLE for entry in source.entries["fisheye"]}
    if len({model.angular for model in named.values()}) > 1:
        raise InputError(f"{' and '.join(named):.80} disagree on whether the lens is a fisheye")
    if named or projections:
        return next(iter(named.values()), PINHOLE)
    # Five coefficients or more are OpenCV's, so the word is the camera's make. With four, it may be a model.
    if products and "distortion" in section and len(section["distortion"].numbers()) == FISHEYE.count:
        raise InputError(f"{_unknown(products[0])}; if it is the camera's make, add `distortion_model`")
    return None


def _model_name(entry: Entry) -> str:
    return _AROUND_A_NAME.sub("", re.sub(r"[\W_]", "", entry.text().lower()))


def _unknown(entry: Entry) -> InputError:
    return unknown_model(f"{entry.key:.30} is {entry.text()!r:.40}")


def _has_nonzero_distortion(section: Section) -> bool:
    return any(section[term].numbers().any() for term in ("distortion", *COEFFICIENTS) if term in section)


def _matrix(section: Section) -> np.ndarray:
    if "matrix" in section:
        numbers = section["matrix"].numbers(9, 4)
        if len(numbers) == 9:
            if not numbers.any():
                raise InputError(f"{section['matrix'].key:.40} is all zeros: the camera is not calibrated")
            return numbers.reshape(3, 3)
    elif "fx" in section:
        for term in ("fy", "cx", "cy"):
            if term not in section:
                raise InputError(f"it has {section['fx'].key:.40}, but {term} is not given")
        numbers = np.array([section[term].number() for term in ("fx", "fy", "cx", "cy")])
    else:
        numbers = np.append(np.resize(section["focal"].numbers(2, 1), 2), section["centre"].numbers(2))
    if 0 < numbers[0] < _LEAST_FOCAL_PX:
        raise InputError(
            f"the focal length {numbers[0]:g} is not in pixels, a layout that slpattern does not read"
        )
    fx, fy, cx, cy = numbers
    skew = section["skew"].number() if "skew" in section else 0.0
    return np.array([[fx, skew, cx], [0, fy, cy], [0, 0, 1]])


def _distortion(
    section: Section, file: Sections, said: LensModel | None
) -> tuple[LensModel, np.ndarray, list[Finding]]:
    if "distortion" in section:
        return _listed(section, section["distortion"].numbers(), said)
    if "d0" in section:
        listed = [section[name].number() for name in COEFFICIENTS if name[0] == "d" and name in section]
        return _listed(section, np.array(listed), said)
    named = {name: section[name].number() for name in COEFFICIENTS if name in section}
    if "radial" in section:
        named |= zip(
            ("k1", "k2", "k3", "k4", "k5", "k6"), section["radial"].numbers(2, 3, 4, 6), strict=False
        )
    if "tangential" in section:
        named |= zip(("p1", "p2"), section["tangential"].numbers(2), strict=True)
    if named:
        return *_named(named, said), []
    return said or PINHOLE, np.zeros(0), _without_distortion(section, file, said)


def _listed(
    section: Section, values: np.ndarray, said: LensModel | None
) -> tuple[LensModel, np.ndarray, list[Finding]]:
    """Four may be a fisheye's k1 to k4, or a pinhole's k1, k2, p1 and p2."""
    if said and said.angular and not values[said.count :].any():
        values = values[: said.count]  # some drivers always write five
    if len(values) <= 2:
        values = np.pad(values, (0, 4 - len(values)))
    if said or len(values) != FISHEYE.count or not values.any():
        return said or PINHOLE, values, []
    doubt = f"{section.distortion_key:.40} has four numbers and no model is named"
    key = "projector_model" if section.is_projector else "distortion_model"
    remedy = f"Add `{key}: fisheye` or `{key}: pinhole` to the file"
    if abs(values[2:]).max() > _MOST_TANGENTIAL:
        raise InputError(f"{doubt}; they look like a fisheye's. {remedy}")
    text = f"{doubt}. They are taken as a pinhole's k1, k2, p1 and p2, but may be a fisheye's. {remedy}."
    return PINHOLE, values, [Finding("lens_model_assumed", text, model=PINHOLE.name)]


def _named(values: dict[str, float], said: LensModel | None) -> tuple[LensModel, np.ndarray]:
    if said is None and "p1" not in values and ("k4" in values or "k0" in values):
        raise InputError(
            "its coefficients may be a fisheye's, but it names no model; add `distortion_model: fisheye`"
        )
    model = said or PINHOLE
    names = model.coefficients
    if model.angular:  # camodocal and VINS count from k2, and some from k0
        first = 0 if "k0" in values else 1 if "k1" in values else 2
        names = tuple(f"k{first + number}" for number in range(model.count))
    if strays := [name for name, value in values.items() if value and name not in names]:
        raise InputError(f"it has {', '.join(strays)}, which a {model.name} lens does not")
    distortion = np.array([values.get(name, 0.0) for name in names])
    return model, next(distortion[:count] for count in (5, 8, 12, 14) if not distortion[count:].any())


def _without_distortion(section: Section, file: Sections, said: LensModel | None) -> list[Finding]:
    """Zeros are taken only if nothing suggests that the coefficients are lost, or under another key."""
    remedy = "add `distortion_coefficients`, with zeros if there is no distortion"
    strays = [each.distortion_key for each in file.without_matrix]
    strays += [entry.key for entry in file.unknown if _HINT_OF_DISTORTION.search(entry.key)]
    if strays:
        raise InputError(f"{strays[0]:.40} is in a layout that slpattern does not read; {remedy}")
    if "matrix" in section and section["matrix"].key in ("camera_matrix", "projector_matrix"):
        raise InputError(f"it gives no distortion; {remedy}")
    text = f"It gives no distortion, so none is assumed. To be sure, {remedy}."
    return [] if said is PINHOLE else [Finding("no_distortion_given", text)]


def _size(
    section: Section, file: Sections, stated: Statements, matrix: np.ndarray
) -> tuple[ArrayLike, list[Finding]]:
    if stated.image_size and not section.is_projector:
        return stated.image_size, []
    source = file.shared(section, "width", "size", "shape")
    lens = "projector" if section.is_projector else "image"
    keys = f"`{lens}_width` and `{lens}_height`"
    has_sides = source and "width" in source and "height" in source
    if source and has_sides and (source["width"].key != "width" or "size" not in source):
        entry = source["width"]
        size = np.array([entry.number(), source["height"].number()])
    elif source and "size" in source:
        entry = source["size"]
        size = entry.numbers(2, 3)[:2]
    elif source and "shape" in source:
        entry = source["shape"]
        size = entry.numbers(2, 3)[1::-1]
    else:
        raise InputError(f"it gives no size in pixels; add {keys}")
    # Scripts save (height, width) about as often as (width, height), and `width` may be the board's.
    centre = matrix[:2, 2]
    is_swapped = 3 * np.linalg.norm(centre - size[::-1] / 2) < np.linalg.norm(centre - size / 2)
    is_sure = section.is_projector or entry.key == "image_width"
    if is_sure or not (is_swapped or (centre > 2 * size).any()):
        return size, []
    text = (
        f"{entry.key:.40} is read as {size[0]:g} wide and {size[1]:g} high, which the principal point "
        f"({centre[0]:.0f}, {centre[1]:.0f}) makes unlikely. Add {keys} to the file."
    )
    return size, [Finding("image_size_doubtful", text, size_px=size)]


def _with_ros_region(camera: Camera, section: Section, file: Sections) -> tuple[Camera, list[Finding]]:
    """ROS gives the lens of the whole sensor, and then the part and the binning that its images have."""
    binning = np.array(
        [max(section[t].number(), 1) if t in section else 1 for t in ("binning_x", "binning_y")]
    )
    offset = np.zeros(2)
    size = np.array(camera.size)
    region = file.by_owner.get((*section.owner, "roi"), Section(()))
    terms = ("x_offset", "y_offset", "width", "height")
    if all(term in region for term in terms) and region["width"].number():
        offset, size = np.reshape([region[term].number() for term in terms], (2, 2))
    width, height = (size // binning).astype(int).tolist()
    if (width, height) == camera.size and not offset.any():
        return camera, []
    matrix = camera.matrix / np.append(binning, 1)[:, None]
    matrix[:2, 2] = (camera.matrix[:2, 2] - offset + 0.5) / binning - 0.5  # from the centre of a binned pixel
    text = (
        f"Its binning and roi are applied, so the camera has {width}×{height} pixels. "
        f"Remove them from the file for images of {camera.size[0]}×{camera.size[1]}."
    )
    changed = Camera((width, height), matrix, camera.distortion, model=camera.model)
    return changed, [Finding("ros_region_applied", text, size_px=(width, height))]
