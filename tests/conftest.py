import os
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _restored_environment():
    """Dask sets the BLAS thread count for child processes, which changes a fit's last bits."""
    with mock.patch.dict(os.environ):
        yield


@pytest.fixture(scope="session")
def repository():
    return Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def shared(repository):
    """The reference material kept beside the checkout. Tests that need it skip without it."""
    folder = repository.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("needs the reference data in ../shared")
    return folder
