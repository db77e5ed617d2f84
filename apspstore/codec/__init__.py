"""Strips to bits and back. docs/format.md specifies the bits.

Importing this package loads no Numba; its kernel modules do.
"""
