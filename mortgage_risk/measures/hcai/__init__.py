"""The Housing Credit Availability Index of Li and Goodman (2014).

`lookup_cells` sorts loans into the lookup's cells, and `estimated_lookup` makes a lookup from the
loaded loans. `index` averages a lookup over each quarter's loans, and `period_summaries` gives the
paper's tables.
"""
