import subprocess

from edge_agent.farm.archive.database import Archive
from edge_agent.farm.notify.silence import Silence
from harness.parts.broker import Broker
from harness.parts.command import started, wait_for
from harness.parts.fleet import summary


def test_silence_is_raised_once_and_cleared_once_across_a_restart(farm):
    farm.add_pivot("north")
    farm.add_pivot("south")
    minutes = 0

    def at(minute):
        nonlocal minutes
        minutes = minute
        changes = silence.changes()
        for alert in changes:
            farm.alert(alert.pivot, alert.kind, alert.state, id=alert.id, stream="")
        return [(alert.pivot, alert.state) for alert in changes]

    silence = Silence(farm.path, 60, lambda: 60 * minutes)
    assert at(59) == []
    silence.heard("south")
    assert (at(60), at(100)) == ([("north", "raised")], [])
    silence = Silence(farm.path, 60, lambda: 60 * minutes)
    assert at(200) == [("south", "raised")]
    silence.heard("north")
    assert (at(201), at(202)) == ([("north", "cleared")], [])
    with Archive.open(farm.path) as archive:
        assert [len(archive.open_alerts(pivot)) for pivot in ("north", "south")] == [0, 1]


def test_the_collector_tells_of_a_pivot_that_falls_silent(tmp_path, hook):
    path, db = tmp_path / "alerts.toml", tmp_path / "farm.db"
    path.write_text(f'silent_after_minutes = 0.02\n[[recipient]]\nname = "hook"\nurl = "{hook.url}"')
    with (
        Broker(tmp_path) as broker,
        broker.client("pivot/+/alert") as client,
        started("collect", "--broker", broker.url, "--db", db, "--alerts", path, stderr=subprocess.DEVNULL),
    ):
        wait_for(lambda: (client.publish("pivot/north/summary", summary("north", 1)), db.exists() and pivots(db))[1])
        wait_for(lambda: hook.notices)
        assert hook.notices[0]["title"].startswith("north: not reporting")


def pivots(db):
    with Archive.open(db) as archive:
        return archive.pivots()
