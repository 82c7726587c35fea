"""Finds one loan under several ids, and the true portfolio loans (Davis et al., Appendix A).

`pairs` is the two-step match, `merging` makes one record of several, and `removal` applies both
in the paper's order.
"""
