"""Filters, alignment and signal quality."""
