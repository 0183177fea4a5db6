"""Calibrating several cameras together.

members  each camera by itself, and the board's pose in each of its views
links    which cameras share moments, how they stand, and whether they are in step
cameras  `calibrate_cameras`
result   what it gives
"""
