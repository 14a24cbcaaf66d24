"""Tables in and out: CSV and xlsx as people save them, and the CSV of a priced book."""
