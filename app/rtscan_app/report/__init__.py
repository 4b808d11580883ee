"""A scan's report: one printable HTML file, and its figures for papers."""
