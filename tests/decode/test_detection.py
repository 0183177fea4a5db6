import numpy as np
import pytest

import slpattern as sl

PATTERN = sl.design(cols=8, rows=7)
UV, XY = np.array([(3.0, 2), (1, 1), (7, 1)]), np.array([(30.0, 20), (10, 10), (70, 10)])


def test_points_from_elsewhere_are_put_in_the_order_of_their_ids():
    found = sl.Detection.from_points(
        PATTERN, UV.astype(int), XY[:, None], image_size=(80, 60), sigma=[0.3, 0.1, 0.2]
    )
    assert found.ids.tolist() == [0, 6, 9] and found.sigma.tolist() == [0.1, 0.2, 0.3]
    assert found.image_points.tolist() == (10 * found.pattern_points).tolist()
    assert not sl.Detection.from_points(PATTERN, [], [], image_size=(80, 60))


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("uv", (1.5, 1), "whole numbers"),
        ("uv", (0, 1), r"outside the pattern.*\(7, 6\)"),
        ("uv", (3, 2), "given twice"),
        ("xy", (np.nan, 1), "not finite"),
        ("xy", (10, 70), "outside the image"),
        ("sigma", 0, "positive"),
    ],
)
def test_a_bad_point_is_named(name, value, cause):
    arguments = {"uv": UV.copy(), "xy": XY.copy(), "sigma": np.ones(3)}
    arguments[name][2] = value
    with pytest.raises(sl.InputError, match=f"point 2, .*{cause}"):
        sl.Detection.from_points(PATTERN, image_size=(80, 60), **arguments)


def test_arrays_of_other_shapes_are_refused():
    for uv, xy, cause in [(UV, XY[:2], "uv has 3 points, xy 2"), (UV.T, XY, "shape"), ("abc", XY, "numbers")]:
        with pytest.raises(sl.InputError, match=cause):
            sl.Detection.from_points(PATTERN, uv, xy, image_size=(80, 60))
