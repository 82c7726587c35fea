"""The pages' markup, style and scripts. Importing this puts them in the code version."""
