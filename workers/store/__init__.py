"""What is kept in Redis: records, their keys and their retention."""
