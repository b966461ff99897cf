import pytest

from tests.support.logs import read_log, saved


@pytest.fixture
def read(tmp_path):
    """Saves text or bytes as a file, and reads it as a log."""

    def save_and_read(content, **options):
        return read_log(saved(tmp_path / "log.csv", content), **options)

    return save_and_read
