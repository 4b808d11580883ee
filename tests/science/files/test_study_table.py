import pytest

from rtscan.errors import RtscanError
from rtscan.files.study_table import Row, StudyTable

ROWS = [Row(muscle, "window", "500 ms", "gold", "recovered", 7, 1 / 3, 0.0, 0.125) for muscle in (2, 10, 1)]


def test_a_half_written_line_is_dropped_and_the_table_goes_on(tmp_path):
    path = tmp_path / "table.csv"
    StudyTable(path).add(ROWS)
    path.write_bytes(path.read_bytes()[:-4])
    table = StudyTable(path)
    assert list(table.rows.values()) == ROWS[:2]
    table.add(ROWS[1:])
    table.tidy()
    assert list(StudyTable(path).rows.values()) == sorted(ROWS)
    assert len(path.read_text().splitlines()) == 4


@pytest.mark.parametrize("content", [b"name,age\nAna,3\n", b"one line", b"\xff\xfe\x00\n"])
def test_another_file_is_kept(tmp_path, content):
    (tmp_path / "table.csv").write_bytes(content)
    with pytest.raises(RtscanError, match="is kept"):
        StudyTable(tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_bytes() == content
