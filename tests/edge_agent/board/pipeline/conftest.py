import pytest

from harness.parts.agent import replayed
from harness.seasons.tiny import tiny_season


@pytest.fixture
def season(tmp_path):
    return tiny_season(tmp_path / "season", days=1.5)


@pytest.fixture(scope="session")
def reference(tmp_path_factory):
    """The database of that season, replayed in one go."""
    folder = tmp_path_factory.mktemp("reference")
    replayed(tiny_season(folder, days=1.5), folder / "pivot.db")
    return folder / "pivot.db"


@pytest.fixture
def db(tmp_path):
    return tmp_path / "pivot.db"
