"""The checks of `rtscan doctor`."""
