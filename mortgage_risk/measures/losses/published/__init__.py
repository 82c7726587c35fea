"""The shipped severity model, the tables that it is calibrated to, and the states' shocks."""
