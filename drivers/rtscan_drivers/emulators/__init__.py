"""Devices in software, which speak the real protocols on loopback TCP and can be made to fail."""
