"""Why risk moved between two periods, for the HCAI and the stressed default rate."""
