"""Credit access, after Li, Goodman, Seidman, Parrott, Zhu and Bai (2014).

Consumers with a high credit profile are assumed never to be deterred or denied. All denials then
fall on those with a low credit profile (LCP), whose progress is what the rates measure.

`demand` gives the LCP share of demand, and `applications` the denial rates. For the LCP share of
borrowers, `profiles` classes the loans, `places` and `matching` link them to HMDA's records, and
`estimates` averages over the links. `rates` puts the three together.
"""
