"""The stressed default rate and shock CLTV of Davis, Larson, Oliner and Smith (2019).

`cells` places a loan in a table, `tables` estimates the tables from the 2006-07 loans, `scoring`
rates every loan with them, and `series` and `local` average the rates. `shocks` and `metros`
give each loan its shock CLTV. `analyses` and `other_models` are the rest of the paper.
"""
