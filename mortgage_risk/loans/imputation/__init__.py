"""Multiple imputation by chained equations with predictive mean matching.

It follows Davis et al. (2019), Appendix A. `windows` chooses the loans to fit on, and `draws` runs
a `chain` on each. A chain takes turns at a `regression` on the `predictors`, and `matching` finds
the donors. `design` holds the predictors, and `loops` has their compiled arithmetic. `completed`
puts the values back into the loans.
"""
