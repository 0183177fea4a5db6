"""The bundle adjustment: robust least squares over views. It knows nothing of lenses or boards.

problem      named blocks of parameters, and what a model must give
weights      how much each corner counts
equations    the normal equations, view by view
posterior    their solution, with the views eliminated
evidence     how strong each prior should be
solver       `adjust`, which repeats those steps
uncertainty  covariances, and the errors of views that are held out
"""
