import os

import pytest

from harness import data

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def shared():
    """The reference data, which is kept outside the project."""
    if not os.environ.get(data.VARIABLE):
        pytest.skip(data.ABSENT)
    folder = data.reference_data()
    assert folder.is_dir(), f"{data.VARIABLE} names {folder}, which is not a folder"
    return folder


@pytest.fixture(scope="session", autouse=True)
def _scratch_cache(tmp_path_factory):
    """Keeps the masks that tests compute out of the user's cache."""
    os.environ["XDG_CACHE_HOME"] = str(tmp_path_factory.mktemp("cache"))
    os.environ.pop("CACHE_DIRECTORY", None)
