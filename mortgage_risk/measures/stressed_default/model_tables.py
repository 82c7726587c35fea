"""The other models of Appendix B as they were fitted, kept so that a new year needs no new fit."""

from mortgage_risk.store.schema import Table, fraction, number, text, whole

_SEGMENT = text("segment", "As in `loans`.")

MODEL_TERMS = Table(
    "model_terms",
    "The coefficients of the logit that is compared with the default tables.",
    ("segment", "position"),
    (
        _SEGMENT,
        whole("position", "The term's place in the design. The intercept's is 0."),
        number("coefficient", "Effect on the log odds."),
    ),
    part_of="model_scores",
)
MODEL_NODES = Table(
    "model_nodes",
    "The nodes of the pruned tree and of the forest's trees.",
    ("segment", "model", "node"),
    (
        _SEGMENT,
        text("model", "The tree or the forest."),
        whole("node", "Its number, from 0. Loans at or under its threshold go to the next."),
        whole("root", "The first node of its tree."),
        whole("term", "The place of the term that it splits on, or -1 for a leaf."),
        number("threshold", "The value of the term at which it splits."),
        whole("right_node", "Where loans over the threshold go."),
        fraction("node_rate", "The default rate of the loans that it was fitted on."),
    ),
    part_of="model_scores",
)
