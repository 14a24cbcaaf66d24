"""The RQ tasks: a job is computed in slices, whose blocks are merged in order."""
