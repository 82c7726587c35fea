"""The trial of patchy holdings: cut one from a known market, run it, and judge its figures."""
