import cv2
import numpy as np
import pytest
from PIL import ExifTags, Image
from skimage import data


@pytest.fixture(autouse=True)
def photo(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    picture = Image.fromarray(data.astronaut()[:260, :300])
    picture.save("photo.png")
    return picture


def test_embed_and_extract(cli):
    assert "4 arrays, PSNR 40" in cli("watermark", "embed", "photo.png", "123", "-o", "text.jpg").out
    cli("watermark", "embed", "photo.png", "123", "--number", "--psnr-db", "38,5", "-o", "number.png")
    found = cli("watermark", "extract", "text.jpg", "number.png")
    assert found.status == 0
    assert 'text.jpg: "123" ' in found.out
    assert "number.png: 123 " in found.out


def test_an_unmarked_or_missing_image_sets_the_status(cli):
    assert cli("watermark", "extract", "photo.png")[:2] == (1, "photo.png: no watermark\n")
    assert cli("watermark", "extract", "missing.png", "photo.png")[:2] == (2, "photo.png: no watermark\n")


def test_the_marked_image_looks_as_the_original_does(cli, photo):
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = 6
    photo.putalpha(200)
    photo.save("phone.png", exif=exif)
    cli("watermark", "embed", "phone.png", "Hall", "-o", "marked.png")
    difference = np.asarray(Image.open("marked.png"), int) - np.rot90(photo, -1)
    assert 0 < np.abs(difference).max() < 8
    assert "transparency" in cli("watermark", "embed", "phone.png", "Hall", "-o", "marked.jpg").err


def test_sixteen_bits_are_kept(cli, photo):
    deep = np.asarray(photo).astype(np.uint16) * 257
    cv2.imwrite("deep.png", deep)
    assert cli("watermark", "embed", "deep.png", "Hall", "-o", "marked.png").status == 0
    assert cv2.PSNR(cv2.imread("marked.png", cv2.IMREAD_UNCHANGED), deep, 65535) == pytest.approx(
        40.3, abs=0.3
    )


def test_the_original_is_not_replaced(cli):
    outcome = cli("watermark", "embed", "photo.png", "Hall", "-o", "photo.png")
    assert outcome.status == 2
    assert "is the original" in outcome.err
