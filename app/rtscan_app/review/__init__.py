"""The page on which a session's units, or trains of potentials, are reviewed."""
