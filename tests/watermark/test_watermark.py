import hashlib
import io

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from skimage import data
from skimage.metrics import peak_signal_noise_ratio

from slpattern import InputError, codes, watermark
from slpattern.watermark.payload import from_shifts, to_shifts

LARGEST = 2**55 - 1
GREY = np.full((127, 127), 128, np.uint8)


def jpeg(image, quality):
    file = io.BytesIO()
    Image.fromarray(image).save(file, "JPEG", quality=quality)
    return np.asarray(Image.open(file))


@pytest.fixture(scope="module")
def marked():
    return watermark.embed(data.camera(), "Tirkel")


@pytest.mark.parametrize("name", ["camera", "astronaut", "chelsea"])
def test_the_papers_case_survives_jpeg(name):
    original = getattr(data, name)()
    marked = watermark.embed(original, LARGEST)
    assert 40 <= peak_signal_noise_ratio(original, marked) == pytest.approx(watermark.psnr(original, marked))
    reading = watermark.extract(jpeg(marked, 75))
    assert (reading.message, len(reading.peaks), watermark.capacity_bits(4)) == (LARGEST, 4, 55)


def test_the_mark_is_the_papers_quadratic_arrays_and_never_changes():
    marked = watermark.embed(GREY, 5 * 127 + 9 + 3 * 127**2)
    arrays = [codes.construct("quadratic p=127", multiplier=a) for a in (1, 2, 3, 4)]
    peaks = [codes.correlation(marked, array).argmax() for array in arrays]
    assert [divmod(peak, 127) for peak in peaks] == [(5, 9), (0, 3), (0, 0), (0, 0)]
    assert hashlib.sha256(watermark.embed(GREY, "Hall").tobytes()).hexdigest()[:16] == "9275e4ba979d0de4"


@pytest.mark.parametrize(
    "change",
    [lambda a: a[101:400, 37:333], np.fliplr, np.rot90, lambda a: a // 2 + 60],
    ids=["crop", "mirror", "turn", "contrast"],
)
def test_what_it_survives(marked, change):
    assert watermark.extract(change(marked)).message == "Tirkel"


def test_damage_gives_no_message_rather_than_a_wrong_one(marked):
    stretched = [cv2.resize(marked, (512 + more, 512)) for more in (2, 3, 5, 8, 50)]
    found = [watermark.extract(image).message for image in [*stretched, jpeg(marked, 10), jpeg(marked, 3)]]
    assert set(found) == {"Tirkel", None}


@pytest.mark.parametrize(("side", "expected"), [(127, [0, None]), (254, [None, 0])])
def test_the_arrays_likeness_to_their_own_enlargement_misleads_nothing(side, expected):
    marked = watermark.embed(np.full((side, side), 128, np.uint8), 0)
    resized = marked.repeat(2, axis=0).repeat(2, axis=1), marked[::2, ::2]
    assert [watermark.extract(image).message for image in resized] == expected


def test_two_marks_are_not_mixed(marked):
    both = np.hstack([marked[:254, :254], watermark.embed(data.camera()[:254, :254], "Hall")])
    assert "marked twice" in watermark.extract(both).reason
    with pytest.raises(InputError, match="has a watermark already"):
        watermark.embed(watermark.embed(GREY, "one"), "two")


@pytest.mark.parametrize(
    "image",
    [data.astronaut(), data.brick(), GREY, np.zeros((1, 1)), np.random.default_rng(0).random((300, 200))],
    ids=["astronaut", "brick", "flat", "one pixel", "noise"],
)
def test_an_unmarked_image_has_no_watermark(image):
    reading = watermark.extract(image)
    assert (bool(reading), reading.message, reading.reason) == (False, None, "no watermark")


@pytest.mark.parametrize(
    ("dtype", "white"), [(np.uint8, 255), (np.uint16, 4095), (np.uint16, 65535), (np.float32, 1)]
)
def test_any_type_keeps_its_shape_and_alpha(dtype, white):
    rgba = np.dstack([data.astronaut()[:131, :300], data.camera()[:131, :300]])
    image = (rgba / 255 * white).astype(dtype)
    marked = watermark.embed(image, 0)
    assert (marked.dtype, marked.shape) == (image.dtype, image.shape)
    assert np.array_equal(marked[..., 3], image[..., 3])
    assert 40 <= peak_signal_noise_ratio(image[..., :3], marked[..., :3], data_range=white) < 42
    reading = watermark.extract(marked)
    assert (bool(reading), reading.message) == (True, 0)


@pytest.mark.parametrize("level", [0, 255])
def test_black_and_white_images_are_marked(level):
    assert watermark.extract(watermark.embed(np.full((127, 140), level, np.uint8), "")).message == ""


def test_a_long_message_takes_more_arrays():
    message = "© 2026 the owner of this"
    reading = watermark.extract(watermark.embed(data.camera(), message))
    assert (reading.message, len(reading.peaks)) == (message, 15)


@given(
    st.integers(0, LARGEST)
    | st.text(st.characters(codec="ascii"), max_size=7)
    | st.sampled_from(["é€", "水印"])
)
def test_four_arrays_hold_55_bits_or_seven_characters(message):
    shifts = to_shifts(message, None)
    assert (len(shifts), from_shifts(shifts)) == (4, message)


@pytest.mark.parametrize(
    ("image", "message", "options", "error"),
    [
        (GREY[:126], 1, {}, "127×126 pixels, and a watermark needs 127×127"),
        (GREY, 2**55, {"arrays": 4}, "4 arrays hold 7 ASCII characters.*55 bits"),
        (GREY, "x" * 32, {}, "16 arrays hold 31 ASCII characters"),
        (GREY, -1, {}, "at least 0"),
        (GREY, 1.5, {}, "text or a whole number"),
        (GREY, 1, {"arrays": 17}, "at most 16"),
        (GREY, 1, {"psnr_db": float("nan")}, "from 20 to 60"),
        (GREY.astype(int), 1, {}, "type"),
        (np.random.default_rng(0).integers(0, 256, GREY.shape, np.uint8), 1, {}, "cannot be read back"),
    ],
)
def test_bad_input(image, message, options, error):
    with pytest.raises(InputError, match=error):
        watermark.embed(image, message, **options)
