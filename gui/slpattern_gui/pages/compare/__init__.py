"""The Compare page.

page        puts the parts together, and starts the jobs
controls    the panel
reference   the reference's map, and what the user marks on it
following   the jobs' calls: two surfaces, a video, or the camera
record      the six axes and the height, frame by frame
results     the large pane
axes        the six axes against their tolerances
both        the two surfaces together, in 3-D
charts      the record over time, and the histogram
"""
