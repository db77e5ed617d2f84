"""The kernels of labels: a decoder for each layout, and the slow steps of two encoders.

Each decoder has a record `LABEL`, which says where the fields of one label lie, and two kernels:

    parse_all(data, starts, ends, records)    fill the records; the first unsound label, or -1
    decode_all(data, records, us, vs, out)    the ticks of pairs, each within one component

`starts` and `ends` are the bits at which the bodies lie in `data`, and `records` is an address. A
negative answer means that the two labels do not fit together. A scheme with no decoder in Python
also has `decode_pair`, which takes the bytes of two labels.

A label comes from outside, so nothing in it is trusted: `bits.window` is the only function that
reads one, and parsing bounds every loop. Numba is loaded only by importing one of these modules.
"""
