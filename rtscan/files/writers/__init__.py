"""Results and signals in the formats of other software."""
