"""Where a pattern or a surface is.

homography  a flat pattern in one image
pose        a board before a calibrated camera
following   a board through a series of views
placing     a rig's place in a room, from a board
surfaces/   one surface against another
frames      a frame of a video as a few thousand samples
tracking    a surface through the frames of a video
history     a track's summary and the numbers for its chart
"""
