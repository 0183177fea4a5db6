"""The units of length that other programs' files may be in."""

MM_PER_METRE = 1000.0
UNITS_MM = {"mm": 1.0, "cm": 10.0, "m": MM_PER_METRE, "in": 25.4, "um": 0.001}
