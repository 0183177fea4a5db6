"""The Calibrate page.

page          puts the parts together, and starts the jobs
work          what the three kinds have in common
collection    the views of a camera, or of a camera and a projector
group         the folders, videos or captured moments of several cameras
keeping       all three in a project, and removals that can be undone
summary       a calibration in words and numbers
setup         the board and the lens
view_list     the list of views, and its buttons
sources       the list of several cameras
assistant     where to hold the board next, and when to capture
pictures      the large pane
gallery       its thumbnails, and the chart of their errors
annotation    what is drawn on its photograph, and said below
result_panel  the verdict and the numbers
saving        the calibration, the board and the frames as files
"""
