"""Moved to `decode.pairs.pairing`."""

from slpattern.decode.pairs.pairing import STEPS, FramePair, check_patterns, decode_pair, pair_frames

__all__ = ["STEPS", "FramePair", "check_patterns", "decode_pair", "pair_frames"]
