"""Everything the science reads and writes."""
