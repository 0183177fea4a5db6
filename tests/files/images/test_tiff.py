import struct
from pathlib import Path

import cv2
import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import slpattern as sl
from slpattern.files.images.batch import Batch
from slpattern.files.images.stills import image_size

RAMP = np.arange(12 * 20).reshape(12, 20) // 2  # fits every type
RGB = np.dstack([RAMP, RAMP[::-1], 200 - RAMP]).astype(np.uint8)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(*pages):
    with tifffile.TiffWriter("a.tif") as writer:
        for pixels, options in pages:
            writer.write(pixels, metadata=None, **options)
    return "a.tif"


def set_tag(name, value):
    with tifffile.TiffFile("a.tif", mode="r+b") as file:
        file.pages[0].tags[name].overwrite(value)


@pytest.mark.parametrize("dtype", ["u1", "u2", "u4", "i1", "i2", "i4", "f2", "f4", "f8"])
@given(
    photometric=st.sampled_from(["minisblack", "miniswhite", "rgb"]),
    extra=st.integers(0, 4),
    planar=st.booleans(),
    layout=st.fixed_dictionaries(
        {
            "byteorder": st.sampled_from("<>"),
            "bigtiff": st.booleans(),
            "compression": st.sampled_from([None, "lzw", "zlib", "packbits"]),
            "tile": st.sampled_from([None, (16, 16)]),
            "rowsperstrip": st.sampled_from([None, 5]),
        }
    ),
)
def test_any_type_in_any_layout_gives_its_picture(
    tmp_path_factory, dtype, photometric, extra, planar, layout
):
    path = tmp_path_factory.getbasetemp() / "any.tif"
    picture = (RGB // 2 if photometric == "rgb" else RAMP).astype(int) - 50 * (dtype[0] != "u")
    samples = np.dstack([picture, *[RAMP.T.reshape(RAMP.shape)] * extra]).astype(dtype)
    if samples.shape[2] == 1:
        samples = samples[..., 0]
    elif planar:
        samples, layout = np.moveaxis(samples, 2, 0), layout | {"planarconfig": "separate"}
    else:
        layout = layout | {"planarconfig": "contig"}
    tifffile.imwrite(path, samples, photometric=photometric, extrasamples=[0] * extra, **layout)
    image = sl.read_image(path)
    if photometric != "miniswhite":
        assert np.array_equal(image, picture)
    elif dtype != "u4":  # whose white is too far from these values for float32
        assert np.array_equal(image[0, 0] - image, picture - picture[0, 0])


@pytest.mark.parametrize(
    ("mode", "compression"),
    [
        ("1", "tiff_lzw"),
        ("P", "tiff_lzw"),
        ("CMYK", None),
        ("RGB", "jpeg"),
        ("YCbCr", "jpeg"),
    ],
)
def test_other_colour_models_read_as_in_pillow(mode, compression):
    Image.fromarray(RGB).convert(mode).save("a.tif", compression=compression)
    with Image.open("a.tif") as image:
        expected = np.asarray(image.convert("L" if mode == "1" else "RGB"))
    assert np.abs(sl.read_image("a.tif") - expected.astype(int)).max() <= (2 if compression == "jpeg" else 0)


def test_luma_and_chroma_give_the_colours_that_they_were_made_from():
    Image.fromarray(RGB).convert("YCbCr").save("a.tif", compression="tiff_lzw")
    assert np.abs(sl.read_image("a.tif") - RGB.astype(int)).max() <= 3  # it is rounded to bytes twice


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.int16, np.float32])
def test_what_opencv_writes_is_read(dtype):
    cv2.imwrite("a.tif", RAMP.astype(dtype))
    assert np.array_equal(sl.read_image("a.tif"), RAMP)


SMALL, REDUCED = RGB[::3, ::3], {"subfiletype": 1}


@pytest.mark.parametrize(
    "pages",
    [
        [(SMALL, REDUCED), (RGB, {})],
        [(SMALL, {}), (RGB, {})],
        [(SMALL, REDUCED | {"subifds": 1}), (RGB, {})],
        [(RGB, {"subifds": 1}), (SMALL, REDUCED)],
        [(RGB, {}), (np.zeros((40, 30), np.uint8), {})],
    ],
    ids=["marked", "unmarked", "above", "pyramid", "another picture"],
)
def test_the_first_picture_is_read_at_its_full_size(pages):
    assert np.array_equal(sl.read_image(write(*pages)), RGB)
    assert image_size("a.tif") == (20, 12)


@pytest.mark.parametrize(
    ("pixels", "tags", "cause"),
    [
        (RAMP.astype(np.complex64), {}, "has the sample format COMPLEX"),
        (RGB, {"Compression": 32909}, "has the compression PIXARLOG"),
        (
            RGB.astype(np.uint16),
            {"PhotometricInterpretation": 8},
            "has the photometric interpretation CIELAB",
        ),
        (RGB, {"ImageWidth": 20_000, "ImageLength": 20_000}, "is too large: .* 400 megapixels"),
        (
            RAMP.astype("f8"),
            {"ImageWidth": 9000, "ImageLength": 9000, "SamplesPerPixel": 9},
            "is too large: .* 6 GB",
        ),
        (RGB, {"ImageLength": 100}, "is cut off or damaged"),
    ],
)
def test_what_cannot_be_read_is_refused_for_its_cause(pixels, tags, cause):
    write((pixels, {}))
    for name, value in tags.items():
        set_tag(name, value)
    with pytest.raises(sl.InputError, match=rf"a\.tif {cause}"):
        sl.read_image("a.tif")


MOSAIC = RAMP.astype(np.uint16), {"photometric": "cfa"}


@pytest.mark.parametrize(
    "pages",
    [
        [(SMALL, REDUCED | {"subifds": 1}), MOSAIC],
        [(RGB, {}), MOSAIC],
        [(RGB, {"extratags": [(50706, "B", 4, (1, 4, 0, 0))]})],
        [(SMALL, REDUCED)],
    ],
    ids=["NEF and ARW", "a later page", "DNG", "only a preview"],
)
def test_a_raw_file_named_as_a_tiff_never_gives_its_preview(pages):
    with pytest.raises(sl.InputError, match=r"a\.tif .*camera raw"):
        sl.read_image(write(*pages))


@pytest.mark.parametrize(
    "head",
    [
        b"II*\0" + struct.pack("<I", 16) + b"CR\2\0",
        b"\0\0\0\x18ftypcrx ",
        b"FUJIFILMCCD-RAW ",
        b"IIRO\x08\0\0\0",
        b"IIU\0\x18\0\0\0",
    ],
    ids=["CR2", "CR3", "RAF", "ORF", "RW2"],
)
def test_a_raw_file_is_told_by_its_first_bytes(head):
    Path("a.tif").write_bytes(head + bytes(100))
    with pytest.raises(sl.InputError, match=r"a\.tif is a camera raw file"):
        sl.read_image("a.tif")


def test_raw_files_are_named_unless_other_pictures_lie_beside_them():
    Path(write((RGB, {}))).rename("a.NEF")
    for given_as in (".", "*.NEF"):
        assert "a.NEF is a camera raw file" in next(Batch(given_as).map(np.shape)).error
    write((RGB, {}))
    assert [outcome.value for outcome in Batch(".").map(np.shape)] == [RGB.shape]
