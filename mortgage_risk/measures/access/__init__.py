"""Credit access, after Li, Goodman, Seidman, Parrott, Zhu and Bai (2014).

Consumers with a high credit profile are assumed never to be deterred or denied. All denials then
fall on those with a low credit profile (LCP), whose progress is what the rates measure.

`demand` gives the LCP share of demand, and `applications` the denial rates. For the LCP share of
borrowers, `credit_profiles` classes the loans, `place_overlap` and `matching` link them to HMDA's
records, and `borrower_shares` averages over the links. `rates` has the equations that put the three
together, and `channels` those of the GSE and private channels.

`rates_by_group` runs them on a year's match, with its `scope` and its reasons for `withholding`.
`series` adds the `survey_rates`, and those from the paper's own inputs.
"""
