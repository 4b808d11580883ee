"""A scan's report: one printable HTML file, and its figures for papers.

A folder's sessions are pooled by subject, muscle and side. A session is:

- pooled with a caution if it states no subject, differs in thresholds or filters, repeats a corridor's
  number, or ended early but has its final result;
- listed but not pooled if it has no final result, or was cut short and a later one of its number got further;
- pooled once if another has its corridor and its signal: the reviewed one, or else the first.

The figures are `corridor`, `unit-N`, `unit-N-3d`, `others` and `quality`, and for a still needle `potentials`
and `firing`. A folder gives `muscle-N-corridors` and `muscle-N-potentials`. What is too large for one figure
goes on in `NAME-2`, at the same scale. Only an earlier report or figure is ever replaced.
"""
