import json
import random
import sqlite3

import numpy as np
import pytest

from edge_agent.board.logs import windows_of
from edge_agent.config import load_config
from edge_agent.errors import AgentError, InputError
from edge_agent.store import Store
from edge_agent.store.outbox import Outbox
from edge_agent.times import iso
from firmware_bridge import Chunk
from harness.parts.agent import committed, estimates, log_lines, replayed, rows, summary_times
from harness.parts.command import pivot_agent
from harness.parts.kills import kill_replay, outcome

WINDOWS = 217


def test_every_window_has_one_summary_in_order(season, reference):
    start_s = season.scenario.start_s
    assert summary_times(reference) == [(seq, start_s + 600 * seq) for seq in range(1, WINDOWS + 1)]


def test_the_water_goes_to_the_ground_that_the_pipe_crossed(reference):
    summaries = [json.loads(text) for (text,) in rows(reference, "SELECT payload FROM messages WHERE kind = 'summary'")]
    assert sum(summary["water"]["irrigation_mm"] for summary in summaries[:90]) == pytest.approx(12, abs=0.4)
    gain = np.subtract(summaries[30]["sectors"]["vwc_0_20"], summaries[6]["sectors"]["vwc_0_20"])
    assert min(gain[1:3]) > max(gain[4:]) + 0.02  # by then the pipe has gone from 40° to 160°


def test_the_commands_report_what_was_done(season, db):
    assert f"{WINDOWS} new windows" in pivot_agent("replay", season.log, "--config", season.config, "--db", db).stdout
    status = json.loads(pivot_agent("status", "--config", season.config, "--db", db, "--json").stdout)
    assert (status["windows"], status["running"], status["problems"]) == (WINDOWS, False, [])
    assert status["outbox_pending"] == rows(db, "SELECT count(*) FROM messages")[0][0]
    assert f"{WINDOWS}, up to" in pivot_agent("status", "--config", season.config, "--db", db).stdout


def test_replaying_again_changes_nothing(season, db, reference):
    replayed(season, db)
    assert replayed(season, db).new_windows == 0
    assert outcome(db) == outcome(reference)


def test_kills_lose_nothing_and_double_nothing(season, db, reference):
    moments = random.Random(0)
    killed = [kill_replay(season, db, window, moments.uniform(0, 0.03)) for window in (0, 5, 40, 142)]
    replayed(season, db)
    assert any(killed[1:])
    assert outcome(db) == outcome(reference)


@pytest.mark.parametrize("whole_log_follows", [True, False])
def test_a_log_that_ended_in_mid_window_is_completed_by_the_next(season, db, reference, tmp_path, whole_log_follows):
    lines = log_lines(season)
    cut = next(n for n, line in enumerate(lines) if line.startswith(b"$GNRMC,1034"))
    (tmp_path / "first.log").write_bytes(b"".join(lines[:cut]))
    (tmp_path / "second.log").write_bytes(b"".join(lines[0 if whole_log_follows else cut :]))
    replayed(season, db, tmp_path / "first.log")
    replayed(season, db, tmp_path / "second.log")
    assert estimates(db) == estimates(reference)
    assert summary_times(db) == summary_times(reference)


def test_estimates_never_use_their_future(season, db, reference, tmp_path):
    lines = log_lines(season)
    (tmp_path / "part.log").write_bytes(b"".join(lines[: len(lines) // 4]))
    end_s = replayed(season, db, tmp_path / "part.log").end_s
    early = {key: digest for key, digest in estimates(db).items() if key[1] < end_s}
    assert len(early) > 5
    assert early.items() <= estimates(reference).items()


def test_a_window_and_its_message_commit_together(season, db, reference, monkeypatch):
    add = Outbox.add

    def fail_at_twenty(outbox, pivot, stream, kind, seq, *rest):
        if seq == 20:
            raise sqlite3.OperationalError("database or disk is full")
        add(outbox, pivot, stream, kind, seq, *rest)

    with monkeypatch.context() as patch, pytest.raises(AgentError, match="disk is full"):
        patch.setattr(Outbox, "add", fail_at_twenty)
        replayed(season, db)
    assert committed(db) == len(rows(db, "SELECT * FROM windows")) == 18  # the three hours before its batch
    assert rows(db, "SELECT max(time_s) FROM readings")[0][0] < season.scenario.start_s + 19 * 600
    replayed(season, db)
    assert outcome(db) == outcome(reference)


def test_a_corrupt_database_is_salvaged_reported_and_carried_on(season, db, tmp_path):
    lines = log_lines(season)
    (tmp_path / "part.log").write_bytes(b"".join(lines[: len(lines) // 2]))
    replayed(season, db, tmp_path / "part.log")
    with db.open("r+b") as file:
        file.seek(db.stat().st_size // 8192 * 4096)
        file.write(b"\xff" * 5 * 4096)
    assert replayed(season, db).windows == WINDOWS
    with Store.open_readonly(db) as store:
        assert "corrupt" in store.last_status()["problems"][0]


def test_a_file_with_no_gps_time_is_refused(season, db, tmp_path):
    (tmp_path / "frames.log").write_bytes(b"$PRADT,R1,331,198.3*00\r\n" * 5)
    with pytest.raises(InputError, match="no GPS date"):
        replayed(season, db, tmp_path / "frames.log")


def test_what_came_before_a_read_error_is_kept(season, monkeypatch):
    def failing(*_):
        yield Chunk("", b"".join(log_lines(season)[:1000]))
        raise InputError("Input/output error")

    monkeypatch.setattr("edge_agent.board.logs.log_chunks", failing)
    windows = windows_of(season.log, load_config(season.config))
    assert next(windows)
    with pytest.raises(InputError, match="Input/output"):
        list(windows)


def test_a_table_of_readings_replays_like_a_log(season, db, tmp_path):
    config = load_config(season.config)
    logged = list(windows_of(season.log, config))
    samples = [sample for window in logged for sample in window.samples]
    places = [config.pivot.plane.lat_lon(sample.radius_m, sample.bearing_deg) for sample in samples]
    lines = [f"{iso(s.time_s)},{lat:.7f},{lon:.7f},{s.t_sys_k}" for s, (lat, lon) in zip(samples, places, strict=True)]
    (tmp_path / "past.csv").write_text("\n".join(["time,lat,lon,t_sys_k", *lines]))
    replayed(season, db, tmp_path / "past.csv")
    with Store.open_readonly(db) as store:
        tabled = list(store.journal.windows())
    found = [sample for window in tabled for sample in window.samples]
    assert [(s.radiometer, s.t_sys_k) for s in found] == [(s.radiometer, s.t_sys_k) for s in samples]
    assert [s.bearing_deg for s in found] == pytest.approx([s.bearing_deg for s in samples], abs=0.05)
    travel_deg = [sum(window.pipe.sweep_deg for window in windows if window.pipe) for windows in (tabled, logged)]
    assert travel_deg[0] == pytest.approx(travel_deg[1], abs=3)
