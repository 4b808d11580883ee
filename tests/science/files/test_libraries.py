"""A library's own failure is told from a damaged file."""

import importlib.metadata
import sys

import edfio
import lab_files
import numpy as np
import pytest

from rtscan.errors import RtscanError
from rtscan.files import open_recording

STEPS = np.arange(1000) % 100


@pytest.fixture
def edf(tmp_path):
    edfio.Edf([edfio.EdfSignal(STEPS.astype(float), 1000)]).write(tmp_path / "a.edf")
    return tmp_path / "a.edf"


def refusal(path):
    with pytest.raises(RtscanError) as caught:
        open_recording(path)
    return str(caught.value).replace(str(path), "")


@pytest.mark.parametrize("fault", ["TypeError('pandas')", "OSError('no DLL')", "ImportError('gone')"])
def test_a_library_that_does_not_load_is_named(tmp_path, monkeypatch, fault):
    lab_files.wfdb(tmp_path / "r.hea", STEPS, 1000)
    (tmp_path / "wfdb.py").write_text(f"raise {fault}")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "wfdb", raising=False)
    said = refusal(tmp_path / "r.hea")
    assert "fails to load" in said and "pip install --upgrade wfdb" in said and "damaged" not in said


def test_a_library_under_its_bound_is_named_and_only_for_its_own_format(edf, tmp_path, monkeypatch):
    installed = importlib.metadata.version
    monkeypatch.setattr(
        importlib.metadata, "version", lambda name: "0.4.9" if name == "edfio" else installed(name)
    )
    monkeypatch.setattr(edfio, "read_edf", lambda data, **_: int("what it makes of the bytes"))
    assert 'edfio 0.4.9 is too old: run `pip install "edfio>=0.4.1' in refusal(edf)
    (tmp_path / "a.wav").write_bytes(b"RIFF, and no more")
    assert "is damaged" in refusal(tmp_path / "a.wav")


@pytest.mark.parametrize("changed", [lambda data: None, lambda data, **_: data.read()])
def test_a_library_that_has_changed_is_named(edf, monkeypatch, changed):
    monkeypatch.setattr(edfio, "read_edf", changed)
    said = refusal(edf)
    assert f"edfio {importlib.metadata.version('edfio')} failed" in said and "damaged" not in said


def test_a_damaged_file_is_not_laid_to_its_library(edf):
    edf.write_bytes(edf.read_bytes()[:300])
    assert "is damaged or is not an EDF" in refusal(edf)
