"""Proposes the map file of a loan tape, from its columns' names and values.

`name_fit` judges a column by its name, and `number_fit`, `code_fit` and `id_date_place_fit` by its
values. `matching` gives each field its column, and `proposed_map` makes the map.
`assumptions` is about what any map leaves in doubt, once the loans have been read with it.
"""
