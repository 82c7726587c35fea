"""Work on NumPy arrays, for the few steps that Polars does too slowly. It knows no mortgage.

`cells` numbers and sums a frame's rows once, in order of value. `groups` keeps a numbering, in
order of appearance, for many sums to share.
"""
