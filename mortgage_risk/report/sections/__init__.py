"""The sections of the report that have charts, a module for each subject."""
