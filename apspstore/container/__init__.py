"""The HDF5 file: layout, versions, checksums and atomic writing. Nothing here loads Numba."""
