"""The compiled inner loops. Importing any of these modules loads numba.

An element's matrix is square, and its width a multiple of `LANES`, with zeros beyond its dofs. Only
its upper triangle is read. An unsymmetric one has two `sides`: itself, and its transpose.
"""

# Freeing one large block makes glibc keep a solve's arrays, and not map them anew each time.
bytes(2**24)
