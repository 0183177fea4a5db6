"""Reading and writing.

images/        photographs, videos, and batches of them
calibrations/  cameras and rigs, in our formats and other programs'
arrays/        the paper's arrays as tables and pictures
meshes/        PLY, STL and OBJ
results/       corners, registrations and scans
specs, export  a pattern's spec, and its drawing
text, formats  opening a file, and telling what it holds
atomic         writing a file whole or not at all
outputs, kinds checks on where a result goes, and on what it would replace
"""
