"""What programs call the parts of a calibration.

A key is a term and the name of the camera that it belongs to, in any style: `cameraMatrixL`, `left.K` and
`mtx_left` are all the matrix of "left". Spellings are in lower case and without gaps, the preferred first.
"""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

Owner = tuple[str, ...]

COEFFICIENTS = "k0 k1 k2 k3 k4 k5 k6 p1 p2 s1 s2 s3 s4 d0 d1 d2 d3 d4".split()  # noqa: SIM905

_OF_ARRAYS = {
    "matrix": "cameramatrix intrinsicmatrix intrinsicsmatrix calibrationmatrix cammatrix cameramat cammat "
    "cameramtx intrinsicmtx kmatrix k m mtx int intrinsics intrinsic matrix",
    "distortion": "distortioncoefficients distortioncoefficient distortioncoefficents distortioncoeffs "
    "distortioncoeff distortioncoefs distcoefficients distcoeffs distcoeff distcoefs distcoef distcoffs "
    "distortionparameters distortionparams distortionmatrix distortionvector distmatrix distortions "
    "distortion distort dist d kc coeffs coefficients",
    "radial": "radialdistortioncoefficients radialdistortion",
    "tangential": "tangentialdistortioncoefficients tangentialdistortion",
    "focal": "focallength focallengths",
    "centre": "principalpoint",
    "size": "imagesize imagersize imgsize framesize imageresolution resolution imagedimension "
    "imagedimensions size dim s",
    "shape": "imgshape imageshape shape",
    # procam-calibration writes "roration".
    "rotation": "rotationmatrix rotationvector rotmatrix rmatrix rotation roration rot r rvec",
    "translation": "translationvector translationmatrix tmatrix tvector translation trans t tvec",
    "rectification": "rectificationmatrix rectification",
    "projection": "projectionmatrix projection p",
    "from_previous": "tcncnm1",
    "from_body": "tcamimu",
    "to_body": "timucam tbs tsc tbc bodytcam",
    "second_to_first": "tc1c2 tlr",
    "not_read": "extrinsicmatrix extrinsicsmatrix",
    "covariance": "covariance",
    "room_from_camera": "roomfromcamera",
}
_OF_WORDS = {
    "width": "imagewidth imgwidth framewidth resolutionwidth width cols w",
    "height": "imageheight imgheight frameheight resolutionheight height rows h",
    "fx": "fx fu mu focallengthx",
    "fy": "fy fv mv focallengthy",
    "cx": "cx cu u0 ppx principalpointx",
    "cy": "cy cv v0 ppy principalpointy",
    "skew": "skew",
    "model": "distortionmodel distortiontype distmodel lensmodel modeltype projectiontype",
    "model_or_product": "cameramodel cammodel cameratype model type distortion",
    "fisheye": "fisheyemodel isfisheye usefisheye bfisheye fisheye",
    "xi": "xi",
    "name": "cameraname name",
    "binning_x": "binningx",
    "binning_y": "binningy",
    "x_offset": "xoffset",
    "y_offset": "yoffset",
} | {name: name for name in COEFFICIENTS}
# Maps that only gather some of a camera's entries.
_GROUPINGS = frozenset(
    "projectionparameters mirrorparameters rosparameters value0".split()  # noqa: SIM905
    + [
        word
        for term in ("matrix", "distortion", "focal", "centre", "size")
        for word in _OF_ARRAYS[term].split()
    ]
)
_FILLERS = frozenset(
    "cam camera cameras stereo calib calibration info parameters params intrinsic intrinsics extrinsic "  # noqa: SIM905
    "extrinsics lens vector matrix image size resolution px pixels result results".split()
)
_SYNONYMS = {"l": "left", "r": "right", "proj": "projector", "prj": "projector", "pro": "projector"}
# Values that are computed from a calibration, or that describe its errors, are no part of it.
_OF_ERRORS = frozenset("sigma std stddev error errors uncertainty".split())  # noqa: SIM905
_DERIVED = _OF_ERRORS | frozenset(
    "new newcameramtx optimal opt rect rectified undistorted undistort scaled inv inverse fix init initial "  # noqa: SIM905
    "guess essential fundamental".split()
)
_GAP = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|(?<=^[KDM])(?=[LRlr]$)")
_WORD = re.compile(r"[^\W\d_]+|\d+")
_LONGEST_KEY = 80  # characters; matching takes the square of its words


class Meaning(NamedTuple):
    term: str
    rank: int
    """Of the spelling among those of the term."""
    owner: Owner


def _spellings(terms: dict[str, str]) -> dict[str, tuple[str, int]]:
    pairs = [(spelling, term) for term, spellings in terms.items() for spelling in spellings.split()]
    return {spelling: (term, rank) for rank, (spelling, term) in enumerate(pairs)}


_SPELLINGS = {True: _spellings(_OF_ARRAYS), False: _spellings(_OF_WORDS)}


@lru_cache(maxsize=4096)
def meaning(key: str, is_array: bool) -> Meaning | None:
    """By the longest run of a key's words that spells a term. K1 is a matrix, and k1 a coefficient."""
    words = _words(key)
    spellings = _SPELLINGS[is_array]
    runs = _runs(words, spellings)
    if not runs:
        return None
    spelling = min(runs, key=lambda each: (-len(each), spellings[each][1]))
    return Meaning(*spellings[spelling], _owner(runs[spelling]))


@lru_cache(maxsize=4096)
def owner_of_map(key: str) -> Owner:
    """The part of a map's key that names a camera."""
    words = _words(key)
    runs = _runs(words, {spelling for spelling in _GROUPINGS if len(spelling) > 2})
    return _owner(runs[max(runs, key=len)] if runs else words)


def is_derived(key: str, *, is_map: bool = False) -> bool:
    """A map called "new" may well hold a camera, so of maps only those of errors are."""
    return not (_OF_ERRORS if is_map else _DERIVED).isdisjoint(_words(key))


def _words(key: str) -> list[str]:
    return _WORD.findall(_GAP.sub(" ", key[:_LONGEST_KEY]).lower())


def _runs(words: list[str], spellings: dict[str, tuple[str, int]] | set[str]) -> dict[str, list[str]]:
    """Each spelling that some words in a row make, and the words that it leaves."""
    return {
        spelling: words[:start] + words[end:]
        for start in range(len(words))
        for end in range(start + 1, len(words) + 1)
        if (spelling := "".join(words[start:end])) in spellings
    }


def _owner(words: list[str]) -> Owner:
    return tuple(_SYNONYMS.get(word, word) for word in words if word not in _FILLERS)
