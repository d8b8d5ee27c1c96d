"""The farm's inputs: its files, with what it sent read back from the store."""

import logging

from edge_agent.errors import InputError
from edge_agent.inputs.season import Inputs
from edge_agent.inputs.updates import Update, parse_update
from edge_agent.inputs.watcher import InputFiles
from edge_agent.store import Store

log = logging.getLogger(__name__)


def stored_inputs(files: InputFiles, store: Store) -> Inputs:
    end_s = store.progress.end_s
    return files.inputs(stored_updates(store), now_s=end_s).with_journal(store.journal.pipes, end_s or 0)


def stored_updates(store: Store) -> list[Update]:
    updates = []
    for command in store.commands.all():
        try:
            updates.append(parse_update(command.kind, command.body))
        except InputError as error:
            log.warning("the stored input %s is passed over: %s", command.id, error)
    return updates
