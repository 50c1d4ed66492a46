import pytest


@pytest.fixture
def saved(tmp_path):
    """Save text or bytes under a name that gives no hint of the format."""

    def save(content, name="input"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
