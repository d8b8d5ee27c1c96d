import pytest

from harness.parts.agent import replayed
from harness.seasons.tiny import tiny_season
from tests.support.farm import Farm


@pytest.fixture
def farm(tmp_path):
    farm = Farm(tmp_path / "farm.db")
    yield farm
    farm.db.close()


@pytest.fixture(scope="session")
def agent(tmp_path_factory):
    """A simulated day, and the database that the real pipeline made of it."""
    season = tiny_season(tmp_path_factory.mktemp("agent"))
    replayed(season, season.folder / "agent.db")
    return season, season.folder / "agent.db"
