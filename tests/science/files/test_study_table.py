import csv
import sqlite3
from contextlib import closing

import pytest

from rtscan.errors import RtscanError
from rtscan.files.study_journal import open_journal
from rtscan.files.study_table import Case, Value, check_table, is_study_table, write_table


def test_text_stays_text_and_numbers_keep_every_digit(tmp_path):
    path = tmp_path / "table.csv"
    values = [Value(3, "size_index", -1 / 3), Value(None, "warning", note="@odd, name")]
    write_table(path, ["group"], [Case("=1+1.edf", {"group": "+niños"}, values)])
    first, second = csv.DictReader(path.read_text("utf-8-sig").splitlines())
    assert (first["recording"], first["group"], float(first["value"])) == ("'=1+1.edf", "'+niños", -1 / 3)
    assert (second["unit"], second["value"], second["note"]) == ("", "", "'@odd, name")
    assert is_study_table(path)


@pytest.mark.parametrize("content", [b"recording,group\na,b\n", b"one line", b"\xff\xfe\x00\n"])
def test_another_table_is_kept(tmp_path, content):
    (tmp_path / "table.csv").write_bytes(content)
    with pytest.raises(RtscanError, match="is kept"):
        check_table(tmp_path / "table.csv")


def test_a_journal_serves_one_run_at_a_time_and_outlasts_it(tmp_path):
    path = tmp_path / "a.study"
    with open_journal(path) as journal:
        journal.put("job", b"outcome")
    with open_journal(path) as journal:
        assert (journal.get("job"), journal.get("other")) == (b"outcome", None)
        with pytest.raises(RtscanError, match="Another study"), open_journal(path):
            pass


def test_what_is_no_journal_is_kept(tmp_path):
    text, database = tmp_path / "a.study", tmp_path / "b.study"
    text.write_text("the protocol of the study\n" * 20)
    with closing(sqlite3.connect(database)) as other:
        other.execute("CREATE TABLE subjects (name)")
    for path in (text, database):
        before = path.read_bytes()
        with pytest.raises(RtscanError, match="is kept"), open_journal(path):
            pass
        assert path.read_bytes() == before
