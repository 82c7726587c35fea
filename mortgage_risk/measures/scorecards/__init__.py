"""The underwriting scorecards of Courchane, Kiefer and Zorn (2015).

`model` fits a logit of early default for each market, given what the economy did. A scorecard is
that logit under one of the `scenarios`. `acceptance` says whom each would have accepted.
"""
