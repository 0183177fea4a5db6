import numpy as np

from slpattern.plots import drawing
from slpattern.plots.histogram import draw_histogram


def test_bars_stand_at_their_distances_and_the_ends_count_what_is_beyond():
    distances = np.repeat([-1.0, 0.0, 50.0, np.nan], [200, 400, 100, 999])
    picture = draw_histogram(distances, 2, (482, 260))[34:234]
    heights = (picture != drawing.BACKGROUND).any(axis=2).sum(axis=0)
    assert heights[[140, 240, 340, 440]].tolist() == [100, 200, 0, 50]
    blue, neutral, red = picture[-1, [140, 240, 440]].astype(int)
    assert blue[2] > blue[0] and np.ptp(neutral) == 0 and red[0] > red[2]
