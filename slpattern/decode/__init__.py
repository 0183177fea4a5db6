"""From an image to identified corners. docs/decoder.md follows one image through these parts, in this order.

detect/    the pyramid, saddles, and seeds
fit/       the photometric fit of one corner, which the next two use
identify/  looking a patch up in the pattern, and growing regions from there
refine/    the final fit, the test of evidence for each ID, and smoothing
boards/    the same for chessboards and ChArUco boards
report/    detections, reasons, warnings and pictures

pipeline   runs the stages
decoder    `Decoder`, which callers use
detection  `Detection`, which they get

corners          whether a detection can be measured with, and its corners for OpenCV
pairs/           a board and a projected pattern, from photographs with the projector off and on
identification/  `identify_board`, which tells from photographs which board they show
"""
