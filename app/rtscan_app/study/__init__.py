"""Many scans at once: a plan of jobs, workers that run them, and a table with its summary."""
