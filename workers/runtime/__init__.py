"""The processes: RQ workers, their supervisor and the embedded server."""
