"""The Calibrate page.

page        puts the parts together, and starts the jobs
collection  the views of a camera, or of a camera and a projector
group       the folders or videos of several cameras
setup       the board and the lens
view_list   the list of views, and its buttons
sources     the list of several cameras
assistant   where to hold the board next, and when to capture
pictures    the large pane
annotation  what is drawn on its photograph, and said below
findings    the verdict and the numbers
saving      the calibration, the board and the frames as files
"""
