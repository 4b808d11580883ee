"""The recordings in a folder, each once and with the files that it depends on."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from rtscan.errors import RtscanError
from rtscan.files.bids import is_dataset, list_dataset
from rtscan.files.overwriting import is_result
from rtscan.files.readers.formats import described_by
from rtscan.files.scans import RECORDING_ENDINGS, SESSION
from rtscan.files.study_table import is_study_summary, is_study_table
from rtscan.files.text import folded, printable, read_text
from rtscan.files.truth import truth_beside
from rtscan_app.study.methods import is_methods

# These cannot be read, but they are recordings, so a study must not pass over them in silence.
_ENDINGS = (*RECORDING_ENDINGS, ".smrx", ".adicht")
_LITTER = (".", "~$", "__MACOSX")


def recordings(folder: Path, ignored: Sequence[Path] = ()) -> dict[str, list[Path]]:
    """By name within the folder, the recording and then its companions."""
    found, passed = {}, set(map(os.path.realpath, ignored))
    described: dict[Path, list[Path]] = {}
    for root, files in _folders(folder):
        if is_dataset(root):
            for listed in list_dataset(root):
                found[listed.signal.relative_to(folder).as_posix()] = [listed.signal, *listed.companions]
            continue
        index: dict[str, list[Path]] = {}
        for file in files:
            index.setdefault(folded(file.name), []).append(file)
        parts = {file: _record_parts(file, index) for file in files if file.suffix.lower() == ".hea"}
        owned = {part for own in parts.values() for part in own}
        for file in files:
            if description := described_by(file):
                described.setdefault(description, []).append(file)
            elif file not in owned and os.path.realpath(file) not in passed and _is_recording(file):
                found[file.relative_to(folder).as_posix()] = [file, *parts.get(file, _companions(file))]
    return {name: paths + described.get(paths[0], []) for name, paths in sorted(found.items())}


def dataset_groups(folder: Path) -> dict[str, str]:
    """By name, the group of each recording of a dataset: its own, or else a subfolder above it."""
    groups = {}
    for root in (root for root, _ in _folders(folder) if is_dataset(root)):
        above = "".join(root.relative_to(folder).parts[:1])
        for listed in list_dataset(root):
            groups[listed.signal.relative_to(folder).as_posix()] = printable(listed.group) or above
    return groups


def _folders(folder: Path) -> Iterator[tuple[Path, list[Path]]]:
    """Each folder with its files. A dataset knows its own layout, so it is not entered."""

    def refuse(error: OSError) -> None:
        raise RtscanError(f"{error.filename} cannot be listed ({error.strerror}): mend that or move it out.")

    # Links come last, since one may lead in a circle or to a folder that is in the study anyway.
    seen, tops = set(), [folder]
    while tops:
        for root, folders, names in os.walk(tops.pop(0), onerror=refuse):
            if (real := os.path.realpath(root)) in seen:
                folders.clear()
                continue
            seen.add(real)
            if is_dataset(Path(root)):
                folders.clear()
            folders[:] = sorted(name for name in folders if not name.startswith(_LITTER))
            tops += [path for name in folders if (path := Path(root, name)).is_symlink()]
            yield Path(root), [Path(root, name) for name in sorted(names) if not name.startswith(_LITTER)]


def _is_recording(file: Path) -> bool:
    ending = file.suffix.lower()
    if ending not in _ENDINGS or (ending in (".npz", ".mat") and file.stem.lower().endswith(".truth")):
        return False
    if ending == ".csv" and file.is_file() and (is_study_table(file) or is_study_summary(file)):
        return False
    if ending == ".txt" and file.is_file() and is_methods(file):
        return False
    return not (file.is_file() and is_result(file))


def _record_parts(header: Path, index: dict[str, list[Path]]) -> list[Path]:
    """A WFDB record's other files: those of its name, and those that its header names."""
    names = {header.stem + ending for ending in (".dat", ".bin", ".atr")}
    with contextlib.suppress(RtscanError, OSError):
        text = read_text(header, 10**6, "a WFDB header") if header.is_file() else ""
        for words in [line.split() for line in text.split("\n") if not line.startswith("#")]:
            names.update(
                " ".join(words[:count]) for count in range(1, min(len(words), 16))
            )  # may hold spaces
    parts = {file for name in names for file in index.get(folded(name), ())}
    return sorted((file for file in parts if file.suffix.lower() != ".hea" and file.is_file()), key=str)


def _companions(file: Path) -> list[Path]:
    # What a session has not yet moved into its main file is in its log.
    beside = file.with_name(f"{file.name}-wal") if file.suffix.lower() == SESSION else truth_beside(file)
    return [beside] if beside and beside.is_file() and beside.stat().st_size else []
