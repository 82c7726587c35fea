"""Work on NumPy arrays, for the few steps that Polars does too slowly. It knows no mortgage."""
