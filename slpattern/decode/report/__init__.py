"""What the caller is told.

copies    regions as detections, one for each copy of a pattern
advice    why nothing was found, and warnings
overlay   detections drawn over the image
pictures  a picture of each stage
"""
