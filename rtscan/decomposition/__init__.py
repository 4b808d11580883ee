"""One window into trains and their prototypes."""
