"""The Housing Credit Availability Index of Li and Goodman (2014).

`levels` sorts loans into the lookup's cells, `lookup` estimates a lookup from the loaded loans,
`index` averages a lookup over each quarter's loans, and `summaries` gives the paper's tables.
"""
