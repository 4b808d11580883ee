"""The scanner: the only node that moves the needle, and the one that says which samples form a window."""

from rtscan_nodes.scanner.node import make_node

__all__ = ["make_node"]
