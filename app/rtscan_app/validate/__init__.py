"""`rtscan validate`: the single needle held against a trigger needle.

`--method` and `--set` choose the analysis on trial. The classical scan always has the default settings. A
recording with the same signal as an earlier one is left out, but a copy with rounded samples is not
recognised. The exit status is 0 whatever the verdicts.
"""
