import pytest

from monitor.reports import plots
from monitor.reports.document import Picture


@pytest.fixture
def undrawn(monkeypatch):
    """Drawing is most of a report's time, and test_formats.py covers it."""
    monkeypatch.setattr(plots, "picture", lambda draw, caption: Picture(b"", caption))
