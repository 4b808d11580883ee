"""The pass over a finished scan, with the whole recording in view.

A trace is marked doubtful if its firings are under 73 % likely to be one unit's. So are both sides of a join
that is under 95 % sure or bridges three positions, and an end at over 0.3 of the unit's largest size.

In a still record, a potential that is left over four times adds a template. A unit needs six firings that are
more orderly than chance. A potential that is broader than one fibre's needs no order, if it comes once a
second.
"""
