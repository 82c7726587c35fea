"""A SIMULATED market, 1998 to 2025, written as files in the publishers' layouts.

Its shape is borrowed from the papers so that it shows a boom and a bust. It replicates nothing.
"""
