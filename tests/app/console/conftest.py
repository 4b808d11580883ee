import pytest
from browsers import chromium, visit  # noqa: F401


@pytest.fixture(scope="module", autouse=True)
def _own_runs(tmp_path_factory):
    """Other tests must not find these runs."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RTSCAN_RUNS", str(tmp_path_factory.mktemp("runs")))
        yield
