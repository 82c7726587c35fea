"""`measure`: any measure, for any group of the published loans.

`columns` checks what the user named, `selection` turns it into SQL, and `sample` has DuckDB sum the
loans by group. `loan_measures` makes each measure's estimates of those sums, and `measuring` gives
them their claims and `comparisons`. `published_measures` has those that are not of `loans`.
"""
