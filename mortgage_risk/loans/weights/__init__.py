"""How many loans in the market each loaded loan stands for.

`market` chooses among the kinds of weight. `registers` decides which HMDA records count, `hmda`
makes weights of them, and `benchmarks` reweights to outside distributions.
"""
