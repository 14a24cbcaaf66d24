"""Files of equity histories, read as requests for an estimate. Start at `loading`."""
