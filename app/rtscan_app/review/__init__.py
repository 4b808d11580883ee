"""The page on which a session's units, or trains of potentials, are reviewed.

Several tabs or programs may share a file. Each follows the others within two seconds, and an edit that was
made on an outdated view is refused. Undo takes back the last edit of any tab. An annotation that other
software saves meanwhile is taken in as an edit. A train's edits lapse if its file changes.

Inverting a session changes its details, so Undo does not cover it. A threshold given with `--set` is not
stored.
"""
