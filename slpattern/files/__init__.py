"""Reading and writing.

images/        photographs, videos, and batches of them
calibrations/  cameras and rigs, in our formats and other programs'
arrays/        the paper's arrays as tables and pictures
meshes/        PLY, STL and OBJ
results/       corners, registrations and scans
specs, export  a pattern's spec, and its drawing
frames         the eight frames of a projector's spec
scans          scans that stay in their files until they are needed
units          units of length
destinations   which file each result is saved to
text, formats  opening a file, and telling what it holds
atomic         writing a file whole or not at all
outputs, kinds checks on where a result goes, and on what it would replace
"""
