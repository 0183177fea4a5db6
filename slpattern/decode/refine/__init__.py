"""From regions to the corners that are reported.

surface    the smooth warp through a corner's neighbours
aliasing   taking out the pixel grid's moiré on tiny cells
final_fit  the exact fit of every corner
scatter    checking the fits' variances against the real scatter
confirm    the test of evidence for each ID
smoothing  the point that is reported, and its sigma
stages     running those on every core
"""
