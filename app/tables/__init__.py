"""Tables: CSV and xlsx as people save them, read into rows and typed columns."""
