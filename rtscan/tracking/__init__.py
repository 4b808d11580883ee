"""Decomposition and linking as one problem.

`decomposing` fits templates to each window. `linking` cuts each template's course into pieces, and joins the
pieces that are one unit's. `live` does so as the scan runs, and `final` does it all again with hindsight. No
cue takes the commanded step for the true one, since tissue slips.

Known limits:

- The fit has many near ties, so rounding the samples can add or drop a faint unit.
- A window that is flat, or has lost over a quarter of its samples, is skipped. Units are followed across it.
- A unit that pauses inside its core can be shown under a second number until the scan ends.
- While the scan runs, the traces are not yet aligned, and hold a satellite only if `trace_ms` reaches it.
- Where a cannula potential is not the inverted sum of its core, fewer of its traces are kept.
- In a crowded still record, overlaps or mixtures can be reported as a unit of very low confidence.
- A still record's stretches are joined by shape, so a unit can be split at a seam, with low confidence.
- In a scan, the unexplained spikes include the cannula potentials of units whose core lies outside the
  corridor. These can be a third of all spikes.
"""
