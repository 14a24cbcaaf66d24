"""Books: from a user's files to a book that can be valued, and from a finished job to a reply."""
