"""Text to columns, and which column is what."""
