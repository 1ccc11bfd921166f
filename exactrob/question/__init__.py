"""What an engine is asked, and the independent parts of that."""
