"""The stressed default rate and shock CLTV of Davis, Larson, Oliner and Smith (2019).

`cells` places a loan in a table, and `cohort` and `estimation` make the tables from the 2006-07
loans. `scoring` rates the `copies` of every loan with them, and `series` and `local` average the
rates. `shocks` and `metros` give each loan its shock CLTV. `analyses` and `other_models` are the
rest of the paper.
"""
