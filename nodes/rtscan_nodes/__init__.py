"""The running system. Other programs watch and control it through a client."""

from rtscan_nodes.client import AsyncClient, Client, ConnectionLost, Refused
from rtscan_nodes.picture import Picture
from rtscan_nodes.runs import find_run

__all__ = ["AsyncClient", "Client", "ConnectionLost", "Picture", "Refused", "find_run"]
