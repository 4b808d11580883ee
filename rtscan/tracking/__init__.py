"""Decomposition and linking as one problem."""
