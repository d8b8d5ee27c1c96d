"""Works the whole journal through the present settings and inputs."""

from collections.abc import Iterator

from edge_agent.board.pipeline.fingerprint import adopt_pivot_point
from edge_agent.board.pipeline.history import History
from edge_agent.board.pipeline.updates import stored_inputs
from edge_agent.config import Config
from edge_agent.inputs.watcher import InputFiles
from edge_agent.season.field.model import FieldModel
from edge_agent.store import Store


def rebuild(config: Config, store: Store) -> Iterator[None]:
    """Drops the estimates, and returns the steps that make them again. If those stop, the next start does the rest."""
    files = InputFiles(config)
    FieldModel(config)  # a bad setting must be refused before anything is dropped
    with store.db.atomic():
        store.checkpoints.clear()
        store.snapshots.clear()
        store.remember("fingerprint", None)
        adopt_pivot_point(store, config)
    return History(config, store).catch_up(stored_inputs(files, store))
