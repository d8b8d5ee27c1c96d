"""Works the whole journal through the present settings and inputs."""

from collections.abc import Callable

from edge_agent.board.pipeline.pipeline import Pipeline
from edge_agent.config import Config
from edge_agent.inputs.watcher import InputFiles
from edge_agent.season.field.model import FieldModel
from edge_agent.store import Store


def rebuild(config: Config, store: Store, heartbeat: Callable[[], None]) -> None:
    """Replaces the estimates. Readings and messages stay. If it is cut short, the agent's next start finishes it."""
    files = InputFiles(config)
    FieldModel(config)  # a bad setting must be refused before anything is dropped
    with store.db.atomic():
        store.checkpoints.drop_after(0)
        store.snapshots.drop_after(0)
        store.remember("fingerprint", None)
    Pipeline(config, store, files, heartbeat).catch_up()
