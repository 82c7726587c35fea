"""One loan's stressed default rate, from a logit that is continuous and monotone.

`terms` has the logit's form, `fitting` its estimation, `rating` the rate and its caveats, and
`explanations` a loan's main reasons and the step that would lower its rate most.
"""
