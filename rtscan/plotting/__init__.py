"""Figures of scanning-MUPs."""
