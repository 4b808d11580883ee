"""Which reader a file is for."""

import re
from pathlib import Path

from rtscan.errors import RtscanError
from rtscan.files.contents import SESSION
from rtscan.files.guards import reading
from rtscan.files.readers.intan.parts import parts_of
from rtscan.files.readers.wfdb_record import header_beside
from rtscan.files.text import decode

FORMATS = {
    "session": ("an rtscan session", (SESSION,)),
    "arrays": ("a file of arrays", (".npz", ".npy", ".mat")),
    "edf": ("an EDF or BDF file", (".edf", ".bdf", ".rec")),
    "xdf": ("an XDF file", (".xdf", ".xdfz")),
    "wav": ("a WAV file", (".wav",)),
    "spike2": ("a Spike2 file", (".smr", ".son")),
    "wfdb_record": ("a WFDB header", (".hea", ".dat", ".bin")),
    "table": ("a table of numbers", (".csv", ".tsv", ".txt", ".asc", ".tab", ".lvm", ".atf")),
    "acq": ("an AcqKnowledge file", (".acq",)),
    "tdms": ("a TDMS file", (".tdms",)),
    "axon": ("an Axon file", (".abf",)),
    "intan": ("an Intan file", (".rhd", ".rhs")),
    "open_ephys": ("an Open Ephys recording", (".oebin", ".continuous")),
}
"""By module of this package: what its files are called in messages, and their endings."""
RECORDING_ENDINGS = tuple(ending for _, endings in FORMATS.values() for ending in endings)
_ELSEWHERE = {
    ".smrx": "is a 64-bit Spike2 file: export it from Spike2 as .smr or .mat",
    ".adicht": "is LabChart's own format: export it from LabChart as text or .mat",
    ".tdms_index": "is only an index: give the .tdms file beside it",
    **dict.fromkeys((".xlsx", ".xls", ".ods"), "is a spreadsheet: save it as CSV"),
    **dict.fromkeys((".eaf", ".ann", ".atr"), "holds annotations and no signal: give the record's .hea file"),
}


def reader_of(path: Path) -> str:
    ending = path.suffix.lower()
    if ending == ".dat" and not header_beside(path):
        if whole := described_by(path):
            raise RtscanError(f"{path} is only a part of a recording: give {whole}.")
        with reading(path, "a recording"), path.open("rb") as stream:
            if re.fullmatch(r"[^\0-\x08]+", decode(stream.read(512))):
                return "table"
    for reader, (_, endings) in FORMATS.items():
        if ending in endings:
            return reader
    if ending in _ELSEWHERE:
        raise RtscanError(f"{path} {_ELSEWHERE[ending]}.")
    raise RtscanError(f"Cannot tell what {path} holds: give a file ending in {', '.join(RECORDING_ENDINGS)}.")


def described_by(part: Path) -> Path | None:
    """The other file by which to open the Intan or Open Ephys recording that `part` belongs to."""
    if part.suffix.lower() in FORMATS["intan"][1]:
        return next((first.path for first in parts_of(part)[:1] if first.path != part), None)
    found = [
        part.with_name(name)
        for name in ("info.rhd", "info.rhs")
        if part.suffix == ".dat" or part.name == "notes.txt"
    ]
    if part.name == "sync_messages.txt":
        found.append(part.with_name("structure.oebin"))
    kept_in = [folder for folder in part.parents[:4] if folder.name in ("continuous", "events", "spikes")]
    found += [folder.with_name("structure.oebin") for folder in kept_in]
    return next((file for file in found if file.is_file()), None)
