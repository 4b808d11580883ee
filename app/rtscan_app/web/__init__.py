"""What rtscan's pages share: a guarded server on loopback, a style sheet and the plots."""
