"""The compiled scan that finds runs of similar rows in a large monthly history."""
