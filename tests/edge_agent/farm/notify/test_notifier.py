import subprocess
import sys
from contextlib import contextmanager

import pytest

from edge_agent.config.alerts import TEMPLATE, AlertSettings
from edge_agent.config.load import load_toml
from edge_agent.farm.archive.database import Archive
from edge_agent.farm.notify.service import opened
from edge_agent.times import DAY_S, HOUR_S
from tests.support.farm import NOW_S, summary
from tests.support.inline import inline


@contextmanager
def notifier(farm, url, **recipient):
    """Gives a function that runs the notifier through some seconds, counted from noon on the pivot's clock."""
    with opened(farm.path, AlertSettings(recipient=[{"name": "grower", "url": url} | recipient])) as notifier:

        def at(*seconds):
            for second in seconds:
                with Archive.open(farm.path) as archive:
                    notifier.look(archive, NOW_S + second)
                notifier.send(NOW_S + second)

        yield at


def titles(hook):
    return [notice["title"] for notice in hook.notices]


def test_each_change_is_sent_once_through_restarts_and_resends(farm, hook):
    farm.alert("north", "stall", text="The pipe stands.")
    with notifier(farm, hook.url) as at:
        at(0, 6, 12)
    farm.alert("north", "stall", text="The pipe stands.")
    farm.alert("north", "stall", "cleared")
    with notifier(farm, hook.url) as at:
        at(20, 26, 32)
    assert titles(hook) == ["north: stalled with the water on", "north: stalled with the water on (cleared)"]
    assert hook.notices[0]["message"] == "The pipe stands."


def test_a_backlog_from_two_pivots_gives_one_digest(farm, hook):
    with notifier(farm, hook.url) as at:
        for number in range(12):
            pivot, time_s = ("north", "south")[number < 4], NOW_S - 20 * DAY_S + number * DAY_S
            farm.alert(pivot, "due", time_s=time_s, id=f"due-{number}")
            at(40 * number)
            farm.add(pivot, "summary", summary(), time_s)
            farm.alert(pivot, "due", "cleared", time_s + HOUR_S, id=f"due-{number}")
            at(40 * number + 20)
        farm.alert("north", "sensor", time_s=NOW_S - DAY_S, text="The GPS is silent.")
        at(480, 520, 560)
    assert titles(hook) == ["north: a sensor has failed, and 12 more"]
    assert hook.notices[0]["message"].splitlines() == [
        "north: a sensor has failed. The GPS is silent.",
        "south: a pass is due (4 times, since cleared)",
        "north: a pass is due (8 times, since cleared)",
    ]


def test_a_stall_does_not_wait_for_another_pivots_backlog(farm, hook):
    farm.alert("north", "due", time_s=NOW_S - DAY_S)
    farm.alert("south", "stall")
    with notifier(farm, hook.url) as at:
        at(0, 6)
    assert titles(hook) == ["south: stalled with the water on"]


def test_only_the_chosen_kinds_and_pivots_are_sent(farm, hook):
    for pivot, kind in (("north", "due"), ("south", "stall"), ("north", "stall")):
        farm.alert(pivot, kind)
    with notifier(farm, hook.url, kinds=["stall"], pivots=["north"]) as at:
        at(0, 6)
    assert titles(hook) == ["north: stalled with the water on"]


@pytest.mark.parametrize("hours", [["11:00", "14:00"], ["22:00", "14:00"]])
def test_quiet_hours_on_the_pivots_clock_hold_all_but_a_stall(farm, hook, hours):
    farm.add_pivot()
    farm.alert("north", "due")
    farm.alert("north", "stall")
    with notifier(farm, hook.url, quiet_hours=hours) as at:
        at(0, 6, 2 * HOUR_S - 1)
        assert titles(hook) == ["north: stalled with the water on"]
        at(2 * HOUR_S)
    assert titles(hook)[1:] == ["north: a pass is due"]


def test_a_failed_send_is_tried_again_ever_more_slowly_and_after_a_restart(farm, hook, caplog):
    farm.alert("north", "stall")
    hook.status = 503
    with notifier(farm, hook.url) as at:
        at(*range(0, 70, 5))
    assert hook.calls == 3
    assert "503" in caplog.text
    assert "secret" not in caplog.text
    hook.status = 200
    with notifier(farm, hook.url) as at:
        at(100, 106, 112)
    assert len(hook.notices) == 1


def test_a_damaged_queue_does_not_stop_the_alerts(farm, hook):
    farm.path.with_name("farm-notices.db").write_bytes(b"noise" * 1000)
    farm.alert("north", "stall")
    with notifier(farm, hook.url) as at:
        at(0, 6)
    assert len(hook.notices) == 1


def settings(folder, *urls, more=""):
    path = folder / "alerts.toml"
    path.write_text("".join(f'[[recipient]]\nname = "r{n}"\nurl = "{url}"\n' for n, url in enumerate(urls)) + more)
    return path


def test_what_users_type_stays_text_in_a_mail(farm, smtp, tmp_path):
    farm.alert("Süd\r\nBcc: other@example.com", "stall", text="<script>1</script> & 31°")
    for _ in range(2):
        inline("notify", "--alerts", settings(tmp_path, smtp.url), "--db", farm.path, "--once")
    [(recipients, mail)] = smtp
    assert (recipients, mail["Bcc"]) == (["grower@example.com"], None)
    assert mail["Subject"].startswith("Süd")
    assert not any("<script>" in part.get_content() for part in mail.walk() if part.get_content_subtype() == "html")
    assert "<script>1</script> & 31°" in mail.get_body(["plain"]).get_content()


def test_the_test_reaches_everyone_and_names_whom_it_did_not(hook, smtp, tmp_path):
    path = settings(tmp_path, hook.url, smtp.url, more='quiet_hours = ["0:00", 23:59:59]')
    inline("notify", "--alerts", path, "--test")
    hook.status = 500
    failed = inline("notify", "--alerts", path, "--test", expect=1)
    assert (len(hook.notices), len(smtp), failed.stdout) == (1, 2, "sent to r1\n")
    assert "'r0' was not reached" in failed.stderr


@pytest.mark.parametrize(
    ("url", "more", "cause"),
    [
        ("nothing://user:secret@here", "", "its url is not one"),
        ("nothing://", 'kinds = ["stal"]', "kinds[1]: should be 'stall'"),
        ("nothing://", "quiet_hours = [22, 6]", "two times of day"),
        ("nothing://", 'pivot = ["north"]', "Did you mean pivots?"),
    ],
)
def test_a_wrong_setting_is_named(tmp_path, url, more, cause):
    said = inline("notify", "--alerts", settings(tmp_path, url, more=more), "--test", expect=2).stderr
    assert cause in said
    assert "secret" not in said


def test_the_templates_example_is_valid(tmp_path):
    example = TEMPLATE.partition("\n\n")[2].replace("# ", "")
    (tmp_path / "alerts.toml").write_text(example)
    assert load_toml(tmp_path / "alerts.toml", AlertSettings).recipient[0].quiet_hours[0].hour == 22


def test_the_pivots_service_loads_none_of_this():
    code = "import sys, edge_agent.cli.run, edge_agent.board.service.loop; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "edge_agent.season.alerts" in loaded
    assert not {"apprise", "edge_agent.farm"} & set(loaded)
