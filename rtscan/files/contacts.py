"""Which channels of a recording are the contacts of one needle, and how far up the shaft each lies."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from rtscan.errors import RtscanError
from rtscan.files import needle
from rtscan.files.contents import Channel, Contents
from rtscan.files.options import ReadOptions, named_contacts
from rtscan.sites import checked_contacts


def contacts_in(path: Path, contents: Contents, options: ReadOptions) -> dict[int, float]:
    """By the channel's index; empty for a needle with one. `--channel` alone picks one out of several."""
    if options.contacts is None:
        several = options.channel is None and len(contents.contact_mm) > 1
        return dict(enumerate(checked_contacts(contents.contact_mm), contents.needle or 0)) if several else {}
    named = named_contacts(options.contacts)
    found = {needle.find(path, contents.channels, name, "--contacts"): mm for name, mm in named}
    if len(found) < len(named):
        raise RtscanError(f"--contacts names a channel of {path} twice: give each contact its own.")
    return found if len(found) > 1 else {}


def check_alike(path: Path, channels: Sequence[Channel], contacts: Mapping[int, float]) -> None:
    """Their firings must be on one clock, and their traces on one scale."""
    first, *others = contacts
    own = channels[first]
    for index in others:
        other = channels[index]
        together = (other.fs, other.length) == (own.fs, own.length) and abs(other.offset_s * own.fs) < 0.5
        if not together or other.unit != own.unit:
            fault = f"is in {other.unit}, unlike" if together else "was not sampled with"
            raise RtscanError(
                f"In {path}, channel {needle.listed(channels, [index])} {fault} "
                f"{needle.listed(channels, [first])}: give --contacts the channels of one needle."
            )
