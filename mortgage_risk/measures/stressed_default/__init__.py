"""The stressed default rate and shock CLTV of Davis, Larson, Oliner and Smith (2019).

`fitting` makes the rating tables from the 2006-07 loans, by way of `cohort` and `estimation`.
`scoring.rate` finds the `cells` of the `copies` of any loans, and looks up their rates.
`rated_loans` does so for each quarter of a run, and `series` and `local` average the rates.
`shocks` and `metros` give each loan its shock CLTV. `analyses`, `counterfactuals` and
`other_models` are the rest of the paper.
"""
