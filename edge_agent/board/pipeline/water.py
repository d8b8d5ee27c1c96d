"""Puts the ledger's days in the outbox, each only when it says something new."""

from collections.abc import Iterable

from edge_agent.link.payloads.water import WaterDay
from edge_agent.link.protocol import seconds
from edge_agent.store import Store

_LATEST_OF_DAY = "SELECT payload FROM checked_messages WHERE kind = ? AND time_s = ? ORDER BY seq DESC LIMIT 1"


def publish(store: Store, days: Iterable[WaterDay]) -> None:
    """Call it inside the transaction that stores the rest of the model's results."""
    for day in days:
        assert day.pivot and day.time
        time_s, stream = int(seconds(day.time)), store.progress.stream
        stored = store.db.execute(_LATEST_OF_DAY, [day.topic, time_s]).fetchone()
        if not stored or _news(WaterDay.read(stored[0])) != _news(day):
            last_seq = store.db.execute("SELECT max(seq) FROM messages WHERE kind = ?", [day.topic]).fetchone()[0]
            seq = (last_seq or 0) + 1
            payload = day.model_copy(update={"stream": stream, "seq": seq}).to_json()
            store.outbox.add(day.pivot, stream, day.topic, seq, time_s, payload)


def _news(day: WaterDay) -> dict[str, object]:
    """The outlook is left out, since each new forecast changes it. The allocation in it is not."""
    return day.model_dump(exclude={"stream": True, "seq": True, "outlook": {"need_m3"}}, warnings=False)
