"""The columns of a table of facets, by which compiled code reads it. `Facets` says what each means."""

X, Y = range(2)
# The quadric: the coefficients of 1, x, y, x², xy and y².
DISPARITY, SLOPE_X, SLOPE_Y, CURVE_XX, CURVE_XY, CURVE_YY = range(2, 8)
TERMS = 6
VARIANCE, RIG_VARIANCE, REACH, GREY, MISFIT = range(8, 13)
PREDICTED = 13  # the first of another quadric's terms
WORST_SPOT, NOISE, MODULATION, LAST_STEP, AREA, BLUR, RESPONSE, CONTRAST = range(19, 27)
COUNT = 27
