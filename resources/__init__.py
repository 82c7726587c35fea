"""What a run gives its assets: the data folder, the settings, the lake and the workers."""
