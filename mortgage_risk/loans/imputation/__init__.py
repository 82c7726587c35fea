"""Multiple imputation by chained equations with predictive mean matching.

It follows Davis et al. (2019), Appendix A. `windows` chooses the loans to fit on, and `draws` runs
the `chained_equations` on each. They take turns at a `regression` on the `predictors`, and
`predictive_mean_matching` finds the donors. `completed` puts the values back into the loans.
"""
