"""Fitting the blurred pattern to the image around one corner.

corner         the parameters of a corner, and the outcome of its fit
templates      the pattern under each blur, in a window of 12×12 samples
window         resampling the image onto that window
model          the terms that are fitted
least_squares  solving for them
photometric    one step of a fit, plain or robust
marks          reading the four marks
workspace      what a thread needs for all that
coarse         the quickest fit, for plain corners while a region grows
blind          the fit for all others, which does not use their IDs
exact          the fit of a corner whose ID is known
"""
