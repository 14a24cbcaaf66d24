"""What an instrument promises: its terms, resolved into periods."""
