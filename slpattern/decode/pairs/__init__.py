"""Reading a printed and a projected pattern from two frames of one pose, for calibrating a projector.

pairing       which two frames make a pose, and the corners of both
illumination  taking the print out of the frame with the projector on
"""
