"""Multiple imputation by chained equations with predictive mean matching.

It follows Davis et al. (2019), Appendix A. `windows` chooses the loans to fit on, `predictors`
turns them into a matrix, `chain` draws the values, `draws` runs it for a year's loans, and
`completed` puts the values back.
"""
