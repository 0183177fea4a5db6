"""Compiled code and the cores that run it. Nothing here knows of patterns.

kernels     the decorators that make a function compiled code, and the checked mode
compiler    how numba turns an entry and its kernels into machine code
cache       machine code on disk
warmup      compiling all that is missing, on every core
intrinsics  single instructions, and safe indices
plane       points in a plane as complex numbers
simd        vectors of sixteen floats
grid        bilinear interpolation
solvers     small symmetric systems
threads     sharing work among cores
blas        linear algebra on one thread
raster      shaded triangles in a depth buffer
"""
