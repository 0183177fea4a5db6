"""Where a corner appears, as a function of all that a calibration adjusts, with derivatives.

fields  smooth functions over a grid, in bands of frequency
board   the board: its print, its shape, and its flex in each view
scene   cameras, and perhaps a projector, before that board
drift   what should not happen in a camera: changes from view to view, and a lens that leaves its model
"""
