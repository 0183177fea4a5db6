"""Where a pattern or a surface is.

homography  a flat pattern in one image
pose        a board before a calibrated camera
surfaces/   one surface against another
tracking    a surface through the frames of a video
history     a track's summary and its plot
"""
