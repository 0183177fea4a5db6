import numpy as np
import pytest

import slpattern as sl
from slpattern.geometry.undistortion import undistort


@pytest.mark.parametrize(
    ("model", "distortion", "skew"),
    [("pinhole", (-0.3, 0.1, 0.002, -0.001, 0), 3), ("fisheye", (0.05, -0.01, 0, 0), 0)],
)
def test_each_pixel_comes_from_where_the_lens_puts_its_ray(model, distortion, skew):
    matrix = np.array([[200, skew, 161], [0, 205, 118], [0, 0, 1.0]])
    camera = sl.Camera((320, 240), matrix, np.array(distortion), model=model)
    places = np.indices((320, 240), np.float32).T
    rays = np.dstack([places, np.ones((240, 320))]) @ np.linalg.inv(matrix).T
    assert np.abs(undistort(camera, places.copy()) - camera.project(rays)).max() < 0.05
    with pytest.raises(sl.InputError, match="calibrated at 320×240"):
        undistort(camera, np.zeros((100, 100), np.uint8))
