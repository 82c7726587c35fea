"""Our figures beside those that the papers and publishers print."""
