"""The gateway: the one node that others may connect to, so that nothing they do reaches the scan."""

from rtscan_nodes.gateway.node import make_node

__all__ = ["make_node"]
