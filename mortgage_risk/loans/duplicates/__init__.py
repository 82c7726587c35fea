"""Finds one loan under several ids, and the true portfolio loans (Davis et al., Appendix A).

`candidate_pairs` and `matched_pairs` are the two steps of the match, `merging` makes one record of
several, and `removal` applies them in the paper's order.
"""
