"""Help while the views of a calibration are taken.

collecting  which views are worth keeping, what they cover, and when the board is still
next_pose   where to hold the board next
"""
