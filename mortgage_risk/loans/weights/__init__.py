"""How many loans in the market each loaded loan stands for.

`weight_choice` picks the kind of weight. `hmda_registers` decides which HMDA records count,
`hmda` makes weights of them, and `reweighting` matches outside distributions.
"""
