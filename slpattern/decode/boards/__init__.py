"""Chessboards and ChArUco boards. docs/boards.md describes the method.

corner          what is known of one corner, and the board's picture
window, fit     the photometric fit of one corner, solved by `cholesky`
lattice         the shape that its neighbours give each corner's window
growth          growing a lattice from one corner
placing         the final fits, and sigma
cuts            where the markers' edges are on this print
extent          how far a lattice reaches, and whether the board ends there
probes          what is printed between the corners
chessboard      reading a plain chessboard
markers         OpenCV's reader of markers, and which of them are neighbours
charuco         reading a ChArUco board
layout          which ChArUco boards fit the markers that were seen
sightings       what board an image shows, with no spec to go by
"""
