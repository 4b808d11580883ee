"""Sites: one contact of the needle at one position. With one contact, they are the positions."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from rtscan.arrays import Floats, Ints
from rtscan.errors import RtscanError

ONE_CONTACT = (0.0,)
MOST_CONTACTS = 64
_FARTHEST_MM = 200.0


class Sites(NamedTuple):
    """In the order of a result: deepest first, and at one depth by contact, then in the order visited."""

    contact: Ints
    position: Ints
    depth_mm: Floats

    @property
    def table(self) -> Ints:
        """Positions × contacts: each one's site. Flattened, it renumbers the traces of a running scan."""
        table = np.empty((self.position.max(initial=-1) + 1, self.contact.max(initial=0) + 1), np.int64)
        table[self.position, self.contact] = np.arange(len(self.contact))
        return table


def sites_of(depth_mm: Floats | Sequence[float], contact_mm: Sequence[float]) -> Sites:
    """`depth_mm` is the deepest contact's. A lone contact keeps the order visited, wherever it went."""
    return sites_at(contact_depths(np.asarray(depth_mm, np.float64), contact_mm))


def contact_depths(depth_mm: Floats, contact_mm: Sequence[float]) -> Floats:
    """Positions × contacts. Those of several are rounded, so that equal depths are equal."""
    return np.round(depth_mm[:, None] - contact_mm, 6) if len(contact_mm) > 1 else depth_mm[:, None]


def sites_at(depths: Floats) -> Sites:
    """From the depths as positions × contacts."""
    contact, position = np.indices(depths.T.shape).reshape(2, -1)
    order = np.argsort(-depths.T.ravel(), kind="stable") if depths.shape[1] > 1 else position
    return Sites(contact[order], position[order], depths.T.ravel()[order])


def checked_contacts(contact_mm: Iterable[float]) -> tuple[float, ...]:
    distances = tuple(map(float, contact_mm))
    if not 1 <= len(distances) <= MOST_CONTACTS:
        raise RtscanError(f"A needle cannot have {len(distances)} contacts: give 1 to {MOST_CONTACTS}.")
    if not all(math.isfinite(mm) and 0 <= mm <= _FARTHEST_MM for mm in distances) or min(distances):
        listed = ", ".join(f"{mm:g}" for mm in distances[:8])
        raise RtscanError(
            f"Contacts cannot lie at {listed} mm: give each one's distance up the shaft from the deepest, "
            f"which is at 0, up to {_FARTHEST_MM:g} mm."
        )
    return distances


def evenly_spaced(contacts: int, stretch_mm: float) -> tuple[float, ...]:
    """So that each contact's stretch of a scan ends where the next one's began."""
    return checked_contacts(round(contact * stretch_mm, 6) for contact in range(contacts))


def contact_names(contact_mm: Sequence[float]) -> list[str]:
    """For channels that have none of their own."""
    return ["needle", *(f"contact {contact}" for contact in range(1, len(contact_mm)))]
