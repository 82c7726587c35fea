"""The stressed default rate and shock CLTV of Davis, Larson, Oliner and Smith (2019).

`table_fitting` makes the rating tables from the `crisis_cohort`, the loans of 2006-07.
`rating.rate` finds the `table_cells` of any loans, and looks up their rates. `quarter_rating` does
so for each quarter of a run, and `yearly_rates` and `local_rates` average the rates. `price_shocks`
gives each area's fall in prices. `analyses`, `counterfactuals` and `other_models` are the rest of
the paper.
"""
