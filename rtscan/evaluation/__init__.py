"""Results against truth and annotations."""
