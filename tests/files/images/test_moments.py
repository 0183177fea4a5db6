import cv2
import numpy as np
import pytest

import slpattern as sl
from slpattern.files.images.moments import decode_moments, name_sources

PATTERN = sl.design(cols=10, rows=8)


def picture(moment):
    """The pattern, as far to the right as tells the moment."""
    return np.pad(PATTERN.render(cell_px=12), ((8, 8), (4 * moment, 40 - 4 * moment)), constant_values=255)


def shown(views):
    return [round((found.image_points[0, 0] - 11.5) / 4) if found else None for found in views]


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("left_{:03}", "right_{:03}"),
        ("cam1-{}", "cam2-{:02}"),
        ("{}_cam0", "{}_cam1"),
        ("day5 take{}L", "day6 take{}R"),
    ],
)
def test_a_missing_file_does_not_shift_the_rest(tmp_path, left, right):
    for folder, name, moments in (("a", left, (1, 2, 3, 10)), ("b", right, (2, 4, 10))):
        (tmp_path / folder).mkdir()
        for moment in moments:
            cv2.imwrite(str(tmp_path / folder / f"{name.format(moment)}.png"), picture(moment))
    seen = decode_moments(name_sources([str(tmp_path / "a"), f"{tmp_path / 'b'}/"]), PATTERN)
    assert {name: shown(views) for name, views in seen.detections.items()} == {
        "a": [1, 2, 3, None, 10],
        "b": [None, 2, None, 4, 10],
    }
    assert seen.names[-1] == "moment 10" and not seen.warnings


def test_names_with_nothing_in_common_go_by_order_only_if_as_many(tmp_path):
    for n in range(3):
        cv2.imwrite(str(tmp_path / f"IMG_{n}.png"), picture(n))
        cv2.imwrite(str(tmp_path / f"DSC_{500 + n}.png"), picture(n))
    sources = name_sources([str(tmp_path / "IMG_*"), f"other={tmp_path / 'DSC_*'}"])
    seen = decode_moments(sources, PATTERN)
    assert (
        list(seen.detections) == ["IMG", "other"]
        and shown(seen.detections["other"]) == [0, 1, 2]
        and seen.warnings
    )
    (tmp_path / "DSC_501.png").unlink()
    with pytest.raises(sl.InputError, match="number them alike"):
        decode_moments(sources, PATTERN)


def test_a_video_of_two_cameras_side_by_side(tmp_path):
    video = cv2.VideoWriter(
        str(tmp_path / "both.avi"), cv2.VideoWriter.fourcc(*"MJPG"), 30, (320, 112), False
    )
    for n in range(6):
        video.write(np.hstack([picture(n), picture(n + 1)]))
    video.release()
    seen = decode_moments(name_sources([str(tmp_path / "both.avi")]), PATTERN, split="left-right", every=2)
    assert {name: shown(views) for name, views in seen.detections.items()} == {
        "left": [0, 2, 4],
        "right": [1, 3, 5],
    }
    assert seen.names == ["frame 0", "frame 2", "frame 4"] and seen.detections["left"][0].image_size == (
        160,
        112,
    )


def test_cameras_are_named_by_what_differs():
    assert list(name_sources(["one/images", "two/images"])) == ["one", "two"]
    with pytest.raises(sl.InputError, match="given twice"):
        name_sources(["left", "left/"])
