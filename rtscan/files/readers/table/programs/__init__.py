"""The tables of programs whose headers say more than any table's."""

from collections.abc import Sequence

from rtscan.files.readers.table.programs.axon import AxonText
from rtscan.files.readers.table.programs.biopac import Biopac
from rtscan.files.readers.table.programs.delsys import EmgWorks, TrignoDiscover
from rtscan.files.readers.table.programs.labchart import LabChart
from rtscan.files.readers.table.programs.labview import LabView
from rtscan.files.readers.table.programs.oscilloscopes import Rigol, Tektronix
from rtscan.files.readers.table.programs.program import Program

__all__ = ["Program", "recognised"]

_KNOWN = (LabView(), LabChart(), Biopac(), EmgWorks(), TrignoDiscover(), Rigol(), Tektronix(), AxonText())
_TELLING_LINES, _TELLING_CHARACTERS = 40, 1000


def recognised(head: Sequence[str]) -> Program:
    text = "\n".join(line[:_TELLING_CHARACTERS].strip().replace('"', "") for line in head[:_TELLING_LINES])
    return next((program for program in _KNOWN if program.signature.search(text)), Program())
