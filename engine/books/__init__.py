"""Books: many positions, valued and added up."""
