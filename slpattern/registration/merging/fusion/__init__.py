"""From placed surfels to one closed mesh. Each module imports only those above it.

field     a signed distance that is stored only near its surface
hull      the coarse solid that closes what was never seen
detail    drawing a field to the surfels
marching  a field's surface as a closed, manifold mesh
pipeline  `fuse`: the stages in order
"""
