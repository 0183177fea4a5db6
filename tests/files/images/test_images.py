import struct
import sys
import zlib

import cv2
import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import slpattern as sl
from slpattern.files.images.stills import image_size, write_image

ORIENTATION = 274
GREY = cv2.resize(np.random.default_rng(0).integers(0, 256, (6, 8), np.uint8), (64, 48))
RGB = np.dstack([GREY, GREY[::-1], 255 - GREY])
DEEP = GREY.astype(np.uint16) * 16 + 5
DEEP_RGB = RGB.astype(np.uint16) * 250 + 3
FLOAT = GREY.astype(np.float32) / 255


def pillow(array, kind, mode=None, **options):
    image = Image.fromarray(array)
    return lambda path: (image.convert(mode) if mode else image).save(path, kind, **options)


def opencv(array, suffix):
    return lambda path: path.write_bytes(cv2.imencode(suffix, array)[1].tobytes())


def tiff(array, **options):
    return lambda path: tifffile.imwrite(path, array, **options)


def with_alpha(array):
    return np.dstack([array, np.full(array.shape[:2], 200, array.dtype)])


def exif(orientation):
    tags = Image.Exif()
    tags[ORIENTATION] = orientation
    return tags


def heic(path, **options):
    pillow_heif.from_pillow(Image.fromarray(GREY)).save(path, quality=95, **options)


LOSSLESS = {
    "png": (pillow(RGB, "PNG"), RGB),
    "png grey": (pillow(GREY, "PNG"), GREY),
    "png palette": (pillow(GREY, "PNG", "P", transparency=3), np.dstack([GREY] * 3)),
    "png alpha": (pillow(with_alpha(RGB), "PNG"), RGB),
    "png grey alpha": (pillow(with_alpha(GREY), "PNG"), GREY),
    "png 1 bit": (pillow(GREY > 128, "PNG"), (GREY > 128) * np.uint8(255)),
    "png 16": (pillow(DEEP, "PNG"), DEEP),
    "png 16 colour": (opencv(DEEP_RGB[..., ::-1], ".png"), DEEP_RGB),
    "png 16 alpha": (opencv(with_alpha(DEEP_RGB[..., ::-1]), ".png"), DEEP_RGB),
    "tiff": (tiff(RGB), RGB),
    "tiff lzw": (pillow(RGB, "TIFF", compression="tiff_lzw"), RGB),
    "tiff 12 in 16": (tiff(DEEP), DEEP),
    "tiff big-endian": (tiff(DEEP, byteorder=">"), DEEP),
    "tiff tiled": (tiff(DEEP, tile=(16, 16), compression="zlib"), DEEP),
    "tiff 16 colour": (tiff(DEEP_RGB), DEEP_RGB),
    "tiff planes": (tiff(RGB.transpose(2, 0, 1), photometric="rgb", planarconfig=2), RGB),
    "tiff 16 planes": (tiff(DEEP_RGB.transpose(2, 0, 1), photometric="rgb", planarconfig=2), DEEP_RGB),
    "tiff 16 alpha": (tiff(with_alpha(DEEP_RGB)), DEEP_RGB),
    "tiff white is zero": (tiff(255 - GREY, photometric="miniswhite"), GREY),
    "tiff 16 white is zero": (tiff(65535 - DEEP, photometric="miniswhite"), DEEP),
    "tiff float": (tiff(FLOAT), FLOAT),
    "tiff double": (tiff(FLOAT.astype(np.float64)), FLOAT),
    "tiff float colour": (tiff(RGB.astype(np.float32), photometric="rgb"), RGB.astype(np.float32)),
    "tiff signed": (tiff(DEEP.astype(np.int16)), DEEP.astype(np.float32)),
    "tiff pages": (tiff(np.stack([GREY, 255 - GREY]), photometric="minisblack"), GREY),
    "bigtiff": (tiff(DEEP, bigtiff=True), DEEP),
    "bmp": (pillow(RGB, "BMP"), RGB),
    "webp": (pillow(RGB, "WEBP", lossless=True), RGB),
    "pgm": (pillow(GREY, "PPM"), GREY),
    "pgm 12": (lambda path: path.write_bytes(b"P5 64 48 4095\n" + DEEP.astype(">u2").tobytes()), DEEP),
    "pgm text": (
        lambda path: np.savetxt(path, GREY, "%d", header="P2\n# note\n64 48\n255", comments=""),
        GREY,
    ),
    "ppm": (pillow(RGB, "PPM"), RGB),
}
LOSSY = {
    "jpeg": (pillow(RGB, "JPEG", quality=98, subsampling=0), RGB),
    "jpeg grey": (pillow(GREY, "JPEG", quality=98), GREY),
    "jpeg progressive": (pillow(RGB, "JPEG", quality=98, subsampling=0, progressive=True), RGB),
    "jpeg cmyk": (pillow(RGB, "JPEG", "CMYK", quality=98), RGB),
    "heic": (heic, GREY),
}
EVERY_FORMAT = LOSSLESS | LOSSY


@pytest.mark.parametrize("name", EVERY_FORMAT)
def test_every_format_gives_the_pixels_that_were_saved(name, tmp_path, capfd):
    save, expected = EVERY_FORMAT[name]
    path = tmp_path / "снимок 写真 1.JPG"
    save(path)
    image = sl.read_image(path)
    assert (image.shape, image.dtype) == (expected.shape, expected.dtype)
    assert np.abs(image.astype(float) - expected).mean() <= (2 if name in LOSSY else 0)
    assert image_size(path) == (64, 48)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("orientation", [2, 3, 6, 8])
@pytest.mark.parametrize("kind", ["JPEG", "PNG", "PNG 16", "WEBP", "TIFF", "TIFF lzw", "TIFF 16", "HEIF"])
def test_orientation_is_not_applied(kind, orientation, tmp_path, capfd):
    path, tags = tmp_path / "turned", exif(orientation)
    expected = DEEP if "16" in kind else GREY
    if kind == "HEIF":
        heic(path, exif=tags.tobytes())
    else:
        options = {"compression": "tiff_lzw"} if "lzw" in kind else {}
        pillow(expected, kind.split()[0], exif=tags, **options)(path)
    image = sl.read_image(path)
    assert image_size(path) == (64, 48)
    assert np.abs(np.atleast_3d(image)[..., 0] - expected.astype(float)).mean() < 4
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("name", EVERY_FORMAT)
def test_a_cut_off_file_is_named(name, tmp_path, capfd):
    path = tmp_path / "half.img"
    EVERY_FORMAT[name][0](path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 5])
    with pytest.raises(sl.InputError, match=r"half\.img is cut off"):
        sl.read_image(path)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "is empty"), (b"<html>404</html>", "is not an image"), (b"%PDF-1.6", "is a PDF")],
)
def test_what_is_no_image_is_named(content, cause, tmp_path):
    (tmp_path / "a.png").write_bytes(content)
    with pytest.raises(sl.InputError, match=rf"a\.png {cause}"):
        sl.read_image(tmp_path / "a.png")


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_heic_of_odd_size_is_read_as_stored_in_every_orientation(orientation, tmp_path):
    stored = RGB[:47, :63]
    heif = pillow_heif.from_pillow(Image.fromarray(stored))
    heif.save(tmp_path / "a.heic", quality=95, chroma=444, exif=exif(orientation).tobytes())
    assert np.abs(sl.read_image(tmp_path / "a.heic") - stored.astype(float)).mean() < 4


def test_a_sound_file_that_the_decoder_lacks_is_not_called_damaged(tmp_path):
    eight, twelve = b"\xff\xc0\0\x0b\x08", b"\xff\xc1\0\x0b\x0c"  # the frame header, up to its depth
    (tmp_path / "a.jpg").write_bytes(cv2.imencode(".jpg", GREY)[1].tobytes().replace(eight, twelve))
    with pytest.raises(sl.InputError, match=r"a\.jpg is a kind of JPEG that cannot be read: .*12-bit"):
        sl.read_image(tmp_path / "a.jpg")


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(sl.InputError, match=r"a\.png: no such file"):
        sl.read_image(tmp_path / "a.png")
    with pytest.raises(sl.InputError, match="is a folder"):
        sl.read_image(tmp_path)


def png_header(width, height):
    def chunk(content):
        return struct.pack(">I", len(content) - 4) + content + struct.pack(">I", zlib.crc32(content))

    return b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR" + struct.pack(">IIB4x", width, height, 8)) + chunk(b"IDAT")


def test_the_limit_is_250_megapixels_and_is_read_from_the_header(tmp_path):
    path, pillow_limit = tmp_path / "huge.png", Image.MAX_IMAGE_PIXELS
    path.write_bytes(png_header(20_000, 12_500))
    assert image_size(path) == (20_000, 12_500)
    path.write_bytes(png_header(20_000, 12_600))
    with pytest.raises(sl.InputError, match=r"huge\.png is too large.* 252 megapixels"):
        sl.read_image(path)
    assert pillow_limit == Image.MAX_IMAGE_PIXELS


def test_heic_without_its_extra_says_what_to_install(tmp_path, monkeypatch):
    heic(tmp_path / "phone.heic")
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    with pytest.raises(sl.InputError, match=r"phone\.heic.*pip install pillow-heif"):
        sl.read_image(tmp_path / "phone.heic")


@pytest.mark.filterwarnings("ignore")
@given(
    st.sampled_from(sorted(set(EVERY_FORMAT) - {"heic"})),
    st.integers(4, 200),
    st.binary(min_size=1, max_size=4),
)
def test_a_damaged_header_ends_in_an_image_or_a_clear_error(tmp_path_factory, name, position, noise):
    path = tmp_path_factory.getbasetemp() / "damaged.img"
    EVERY_FORMAT[name][0](path)
    data = path.read_bytes()
    path.write_bytes(data[:position] + noise + data[position + len(noise) :])
    try:
        assert sl.read_image(path).ndim in (2, 3)
    except sl.InputError as error:
        assert "damaged.img" in str(error)


def test_writing_follows_the_extension(tmp_path):
    write_image(tmp_path / "a.TIF", RGB)
    assert np.array_equal(tifffile.imread(tmp_path / "a.TIF"), RGB)
    with pytest.raises(sl.InputError, match=r"a\.xyz"):
        write_image(tmp_path / "a.xyz", RGB)


def test_jpeg_ls_is_named_and_not_called_damaged(tmp_path):
    (tmp_path / "a.jpg").write_bytes(imagecodecs.jpegls_encode(GREY))
    with pytest.raises(sl.InputError, match="kind of JPEG that cannot be read: JPEG-LS"):
        sl.read_image(tmp_path / "a.jpg")
