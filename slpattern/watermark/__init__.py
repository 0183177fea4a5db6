"""A message hidden in an image, in the cyclic shifts of quadratic arrays, and read without the original."""

from slpattern.watermark.embedding import embed, psnr
from slpattern.watermark.extraction import Reading, extract
from slpattern.watermark.payload import capacity_bits

__all__ = ["Reading", "capacity_bits", "embed", "extract", "psnr"]
