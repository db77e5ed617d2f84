"""What a cell can be as a number. Apart from `scan`, so that naming one loads no Numba."""

# 7, 007 or +7, 7e3, 7.5, 7,5, and anything else.
INTEGER, PADDED_INTEGER, SCIENTIFIC, DECIMAL, COMMA_DECIMAL, OTHER = range(6)
