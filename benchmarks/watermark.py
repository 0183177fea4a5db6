"""What a watermark survives, on photographs from scikit-image: python benchmarks/watermark.py"""

import io
from collections import Counter
from collections.abc import Callable

import cv2
import numpy as np
from PIL import Image
from skimage import data

from slpattern import InputError, watermark

PHOTOGRAPHS = (
    "astronaut",
    "camera",
    "chelsea",
    "coffee",
    "coins",
    "rocket",
    "moon",
    "brick",
    "grass",
    "gravel",
)
Change = Callable[[np.ndarray], np.ndarray]


def jpeg(quality: int) -> Change:
    def change(image: np.ndarray) -> np.ndarray:
        file = io.BytesIO()
        Image.fromarray(image).save(file, "JPEG", quality=quality)
        return np.asarray(Image.open(file))

    return change


def scaled(factor: float) -> Change:
    return lambda image: cv2.resize(image, None, fx=factor, fy=factor, interpolation=cv2.INTER_AREA)


def turned(degrees: float) -> Change:
    return lambda image: np.asarray(Image.fromarray(image).rotate(degrees, Image.Resampling.BICUBIC))


def noisy(image: np.ndarray) -> np.ndarray:
    return np.clip(image + np.random.default_rng(0).normal(0, 10, image.shape), 0, 255).astype(np.uint8)


CHANGES: dict[str, Change] = {
    "none": lambda image: image,
    **{f"JPEG at quality {quality}": jpeg(quality) for quality in (75, 50, 25, 10)},
    "crop to the middle quarter": lambda image: middle(image, len(image) // 2, image.shape[1] // 2),
    "quarter turn": np.rot90,
    "mirror": np.fliplr,
    "gamma 0.5": lambda image: (255 * (image / 255) ** 0.5).astype(np.uint8),
    "noise of 10 grey levels": noisy,
    "Gaussian blur of 1 px": lambda image: cv2.GaussianBlur(image, (0, 0), 1),
    "Gaussian blur of 3 px": lambda image: cv2.GaussianBlur(image, (0, 0), 3),
    **{f"scale by {factor}": scaled(factor) for factor in (0.5, 0.9, 0.995, 2)},
    **{f"turn by {degrees}°": turned(degrees) for degrees in (0.25, 2)},
}


def middle(image: np.ndarray, height: int, width: int) -> np.ndarray:
    top, left = (len(image) - height) // 2, (image.shape[1] - width) // 2
    return image[top : top + height, left : left + width]


def measure(images: list[np.ndarray], psnr_db: float) -> None:
    rng = np.random.default_rng(1)
    outcomes: dict[str, Counter[str]] = {name: Counter() for name in CHANGES}
    ratios = []
    for image in images:
        message = int(rng.integers(2**55))
        try:
            marked = watermark.embed(image, message, psnr_db=psnr_db)
        except InputError:
            continue
        ratios.append(watermark.psnr(image, marked))
        for name, change in CHANGES.items():
            found = watermark.extract(change(marked))
            outcomes[name]["missed" if not found else "read" if found.message == message else "wrong"] += 1
    print(f"{len(ratios)} of {len(images)} marked, at {min(ratios):.1f} to {max(ratios):.1f} dB")
    for name, counts in outcomes.items():
        print(f"  {name:28} read {counts['read']:2}  missed {counts['missed']:2}  wrong {counts['wrong']}")
    print(f"  messages in the unmarked images: {sum(bool(watermark.extract(image)) for image in images)}")


if __name__ == "__main__":
    photographs = [getattr(data, name)() for name in PHOTOGRAPHS]
    print("Whole photographs:", end=" ")
    measure(photographs, 40)
    print("Their middle 127×127 pixels:", end=" ")
    measure([middle(each, 127, 127) for each in photographs], 38)
