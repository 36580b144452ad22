from datetime import UTC

import pytest

from collectors.saved.options import ReadOptions
from collectors.saved.traces import read_series


@pytest.fixture
def save(tmp_path):
    def save(content):
        path = tmp_path / "saved.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def read(save):
    """The series of a file with this content, whose name says nothing of its format."""
    return lambda content, **options: read_series(save(content), ReadOptions(**{"time_zone": UTC} | options))
