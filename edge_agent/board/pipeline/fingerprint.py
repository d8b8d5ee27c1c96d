"""Whether a stored state still fits the configuration."""

from edge_agent.errors import InputError
from edge_agent.store import Store

_SETTINGS = {"grid": "[grid], pivot.radius_m or pivot.arc_deg", "soil": "[soil] or its survey"}


def check_fingerprint(store: Store, fingerprint: dict[str, str]) -> None:
    """A state is numbers on one grid, about one prior soil. Under any other they would be misread."""
    stored = store.recall("fingerprint") or fingerprint
    for name, settings in _SETTINGS.items():
        if stored[name] != fingerprint[name]:
            raise InputError(
                f"{store.path}: the {name} setting ({settings}) has changed since this database was written. "
                "Put it back, or run `pivot-agent rebuild` to work the stored readings through the new setting."
            )


refuse_misfit = check_fingerprint
