"""Looking at surfaces.

model         a surface made ready to turn, in two levels of detail
range_image   a surface as seen from the front, pixel by pixel
colour_scale  from numbers to colours, and the bar that explains them
pointer       pointing at a surface, and measuring between two of its points
model_view    the shaded surface that the mouse turns
map_view      a range image in colours, on which a region can be drawn
"""
