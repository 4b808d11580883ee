"""Many scans at once: a plan of jobs, workers that run them, and a table with its summary.

A job is one scan with one combination of settings. It is done again only if its settings, its files' content
or rtscan's code have changed. Regrouping and other criteria therefore cost no time. The table is the same
whichever job finished first, though another processor or numpy can change a value's last digits.

Names that differ only in case, accents or spacing count as one, with a warning. A subject in two groups
counts in each, and those groups get no difference. Two files with the same content are both analysed, with a
warning.

The plots of medians have a dot for each subject, or for each recording's figure of merit. The group's bar is
the median dot, but for shares and accuracies it is the mean of all observations. A subject with only
open-ended units is left out of its group's mean cross-section, unless all subjects are such.
"""
