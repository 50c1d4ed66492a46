import pytest

from rangeonly.paper import ledger


@pytest.fixture(scope="session")
def notebooks(repository):
    return repository / "notebooks"


@pytest.fixture
def verdicts_of(notebooks):
    """Run one notebook, named by its number, and return the verdict of each item it checks."""

    def run(number):
        (path,) = notebooks.glob(f"{number}-*.ipynb")
        found = ledger.entries(ledger.run_notebook(path))
        return {key: entry.verdict for key, entry in found.items() if entry.checks}

    return run
