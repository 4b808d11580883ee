"""The edits of a train, kept in step with an annotation file that other software may write too."""

from collections.abc import Iterable

from rtscan.curation import edits
from rtscan.curation.drafts import change_in_words
from rtscan.curation.edits import Selection
from rtscan.curation.history import History
from rtscan.errors import RtscanError


class Annotating:
    def __init__(self, entries: Iterable[edits.Entry] = ()) -> None:
        self.history = History(Selection())
        self.seen: edits.Seen | None = None
        for entry in entries:
            self.take(entry)

    @property
    def selection(self) -> Selection:
        return self.history.state

    @property
    def unsaved(self) -> bool:
        """Whether there are edits that the annotation file lacks. It has no room for the average's name."""
        saved = (self.seen and self.seen.selection) or Selection()
        return (saved.dropped, saved.limits) != (self.selection.dropped, self.selection.limits)

    def take(self, entry: edits.Entry) -> None:
        match entry:
            case edits.Undo() | edits.Redo():
                self.history.step(entry)
            case edits.Annotate():
                self.history.push(entry.selection, change_in_words(self.selection, entry.selection))
            case edits.Seen():
                self._see(entry)
            case _:
                raise RtscanError("That edit is one of a unit: give one of a train.")

    def _see(self, seen: edits.Seen) -> None:
        """A file that has changed counts as an edit, so that Undo brings back what it displaced."""
        before, self.seen = self.seen, seen
        if before is None or before.train != seen.train:
            self.history = History(seen.selection or Selection())
        elif seen.selection and self.unsaved:
            taken = Selection(seen.selection.dropped, seen.selection.limits, self.selection.average)
            self.history.push(taken, "Take the saved annotation")
