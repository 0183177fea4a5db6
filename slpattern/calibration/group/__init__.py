"""Several cameras that are fixed to one another.

cameras  `calibrate_cameras`
members  each camera by itself
tracks   where each sees the board, at any time
clocks   how two cameras' times stand to each other
links    which cameras share moments, and how they stand
moments  the views of all cameras, sorted into moments that agree
remarks  what is to be said of their ties
result   what it gives
"""
