"""What is decided and shown while the scan runs.

A unit is shown once its core was seen over three quarters of `min_core_mm`, and it is three times as likely a
unit as a stray piece. It must not fire at random, with the mains or like a clock. Under a still needle it
needs 18 clear firings in a steady rhythm, or 12 beyond doubt.
"""
