"""From a file's rows to a declared table, and from the files to the sources that they belong to."""
