"""Merging scans of all sides into one closed model. Each module imports only those above it.

surfels      oriented points with weights, and their means in the cubes of a grid
sight        the space that a camera saw to be empty
orientation  the outer side of a bare cloud
backdrop     walls, tables and whatever else is not the subject
views        each scan made ready: the subject alone
placing      a rough pose for each view, by matching it to the model so far
adjustment   one fit of all poses
agreement    the views that the others contradict
fusion/      from placed surfels to one closed mesh
union        the placed views as one body of evidence
sides        the side to scan next, and shaded views
model        the result
verdict      why there is no model, and what to beware of in one
pipeline     `merge`: the stages in order
videos       the frames of a video that are worth scanning
"""
