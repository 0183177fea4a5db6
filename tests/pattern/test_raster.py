import numpy as np
import pytest

import slpattern as sl

SAMPLES = 48  # a side of a pixel
SAMPLING_ERROR = 255 / SAMPLES  # half a sample on each of two edges


def sampled(pattern, cell_px, origin, size_px, background):
    """The look from its definition, averaged over a grid of points in each pixel."""
    width, height = size_px
    u = origin[0] + (np.arange(width * SAMPLES) + 0.5)[None] / SAMPLES / cell_px
    v = origin[1] + (np.arange(height * SAMPLES) + 0.5)[:, None] / SAMPLES / cell_px
    col, row, edge_col, edge_row = (x.astype(int) for x in (np.floor(u), np.floor(v), np.rint(u), np.rint(v)))

    def symbol(rows, cols):
        return pattern.symbols[rows.clip(0, pattern.rows - 1), cols.clip(0, pattern.cols - 1)]

    on_top = (np.hypot(u - col - 0.5, v - edge_row) < pattern.mark / 2) & (edge_row % pattern.rows != 0)
    on_left = (np.hypot(u - edge_col, v - row - 0.5) < pattern.mark / 2) & (edge_col % pattern.cols != 0)
    white = np.select(
        [on_top, on_left], [symbol(edge_row, col) % 2, symbol(row, edge_col) // 2], (row + col) % 2
    )
    inside = (u > 0) & (u < pattern.cols) & (v > 0) & (v < pattern.rows)
    grey = np.where(inside, 255.0 * white, background)
    return grey.reshape(height, SAMPLES, width, SAMPLES).mean(axis=(1, 3))


@pytest.mark.parametrize(
    ("cell_px", "mark", "origin", "size_px"),
    [
        (4, 1 / 3, (0, 0), (28, 24)),
        (3, 0.7, (0, 0), (21, 18)),
        (2.6, 0.5, (-1.3, -0.45), (26, 20)),
        (17.3, 0.1, (2.2, 4.7), (30, 28)),
        (5, 1 / 3, (50, 0), (4, 4)),
    ],
)
def test_each_pixel_is_the_mean_of_what_it_covers(cell_px, mark, origin, size_px):
    pattern = sl.design(cols=7, rows=6, mark=mark)
    image = pattern.render(cell_px=cell_px, origin=origin, size_px=size_px, background=90)
    error = np.abs(image - sampled(pattern, cell_px, origin, size_px, 90))
    assert error.max() <= SAMPLING_ERROR
    assert error.mean() < 0.5


def test_the_whole_pattern_shows_its_cells_and_bits_with_no_margin():
    pattern = sl.design(cols=36, rows=26)
    image = pattern.render(cell_px=24)
    assert (image.shape, image.dtype) == ((26 * 24, 36 * 24), np.uint8)
    chessboard = np.indices((26, 36)).sum(axis=0) % 2 * 255
    for row_px, col_px in [(0, 0), (0, 23), (23, 0), (23, 23), (12, 12)]:
        np.testing.assert_array_equal(image[row_px::24, col_px::24], chessboard)
    for side in (23, 24):
        np.testing.assert_array_equal(image[side:-1:24, 12::24], pattern.symbols[1:] % 2 * 255)
        np.testing.assert_array_equal(image[12::24, side:-1:24], pattern.symbols[:, 1:] // 2 * 255)
    np.testing.assert_array_equal(image[0, 12::24], chessboard[0])
    np.testing.assert_array_equal(image[12::24, -1], chessboard[:, -1])


@pytest.mark.parametrize("cell_px", [1, 3, 16])
def test_whole_cells_from_tiles_equal_a_view_of_the_same_pixels(cell_px):
    pattern = sl.design(cols=36, rows=26)
    view = pattern.render(cell_px=cell_px, origin=(-1, -1))[cell_px:, cell_px:]
    assert np.abs(pattern.render(cell_px=cell_px).astype(int) - view).max() <= 1


def test_a_corner_lies_where_the_convention_puts_it():
    cell_px, origin, corner = 20.37, np.array([0.123, 0.456]), np.array([3, 2])
    image = sl.design(cols=7, rows=6).render(cell_px=cell_px, origin=tuple(origin)) / 255
    expected = (corner - origin) * cell_px - 0.5
    x, y = np.rint(expected).astype(int)
    # The cell above and left of (3, 2) is white, so the white in a run of pixels is the way to its edge.
    measured = x - 3.5 + image[y - 3, x - 3 : x + 4].sum(), y - 3.5 + image[y - 3 : y + 4, x - 3].sum()
    np.testing.assert_allclose(measured, expected, atol=1 / 255)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cell_px": 0}, "cell_px"),
        ({"cell_px": "8"}, "cell_px"),
        ({"cell_px": float("nan")}, "cell_px"),
        ({"cell_px": 50_000}, "megapixels"),
        ({"cell_px": 8, "origin": (1,)}, "origin"),
        ({"cell_px": 8, "size_px": (0, 5)}, "size_px"),
        ({"cell_px": 8, "size_px": (4.5, 5)}, "size_px"),
        ({"cell_px": 8, "background": 256}, "background"),
    ],
)
def test_a_view_that_cannot_be_drawn_is_refused(options, message):
    with pytest.raises(sl.InputError, match=message):
        sl.design(cols=7, rows=6).render(**options)
