"""Every picture, colour scale and chart, from plain arrays. The desktop program shows the same ones.

colours, drawing      the colour scales; dots, lines, captions and colour bars
corners               corners over their image
calibration           coverage, residuals, uncertainty, the board, and where cameras stand
differences           two projections of one lens, as a map
depth, models         a scan as its camera sees it; shaded views of a whole model
distances, histogram  the signed distances between two surfaces
motion                a tracked subject over time
matrices, peaks       an array and its correlation; a watermark's peaks
"""
