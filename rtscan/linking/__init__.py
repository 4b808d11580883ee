"""Prototypes of neighbouring positions into scanning-MUPs."""
