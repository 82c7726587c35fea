"""Where the data folder is, and how its settings are declared and read."""
