"""A muscle, a needle and their truth."""
