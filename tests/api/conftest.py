import pytest

import berncsg as bc


@pytest.fixture
def loaded(tmp_path):
    """A function that writes a file with this name and content, and loads it."""

    def load(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return bc.load(tmp_path / name)

    return load
