"""Books: from a file to positions, and on to a job or to standard output."""
