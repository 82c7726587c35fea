"""The schema `summary`: the figures that most analysts need, in one vocabulary."""
