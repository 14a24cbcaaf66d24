"""A request as plain numbers: the firm, its jumps, its clock, discounting and recovery."""
