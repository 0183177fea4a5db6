"""What the caller is told.

copies    regions as detections, one for each copy of a pattern
advice    why nothing was found, and warnings
boards    the detections of a chessboard or ChArUco board, or why there are none
overlay   detections drawn over the image
pictures  a picture of each stage
"""
