"""Finds one loan under several ids, and the true portfolio loans (Davis et al., Appendix A).

`nearness` and `pairs` are the two steps of the match, `merging` makes one record of several, and
`removal` applies them in the paper's order.
"""
