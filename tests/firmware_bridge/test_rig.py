"""`record`, `play` and their faults."""

import json
import os
import signal
import subprocess
import sys
from collections import Counter

import pytest

from edge_agent.cli import main
from firmware_bridge import Bridge, Chunk, Fix, Reading, TrustedClock, read_log
from firmware_bridge.rig import player
from firmware_bridge.rig.faults import Faults, shift_time, with_faults
from firmware_bridge.rig.script import cues_of
from firmware_bridge.timing.utc import DAY_S
from harness.parts.command import pivot_agent, started, wait_for
from tests.support.wire import NOON_S, Adapter, epochs, frame, gga, only, parse, rmc, write_capture, zda

TIMES_S = [NOON_S + 10 * number for number in range(1500)]
LOG = epochs(TIMES_S)


@pytest.fixture
def log(tmp_path):
    (tmp_path / "log").write_bytes(LOG)
    return tmp_path / "log"


def faulty(**faults):
    tally = Counter()
    return b"".join(cue.data for cue in with_faults(cues_of([Chunk("", LOG)], 600), Faults(**faults), tally)), tally


def record_while_playing(tmp_path, names, *play_args):
    """The chunks that `record` captures, and what `play` said."""
    ports = [arg for name in names for arg in ("--port", tmp_path / name)]
    with started("record", tmp_path / "out", *ports) as recorder:
        said = pivot_agent("play", *play_args, "--speed", "max").stderr
        recorder.send_signal(signal.SIGINT)
        assert recorder.wait() == 0
    return list(read_log(tmp_path / "out")), said


def test_a_plain_log_is_paced_by_its_gps_over_midnight_and_gaps():
    data = b"".join(gga(NOON_S + 43_199 + second) + frame() for second in [0, 2, 1, 9000])
    assert [cue.at_s for cue in cues_of([Chunk("", data)], 60)] == [0, 0, 2, 2, 2, 2, 62, 62]


def test_lines_go_out_at_their_moments_divided_by_the_speed(monkeypatch):
    class Bench:
        now_s = 0.0

        def monotonic(self):
            return self.now_s

        def sleep(self, seconds):
            self.now_s += seconds

        def write(self, data):
            written.append((self.now_s, data))

    written = []
    monkeypatch.setattr(player, "time", bench := Bench())
    chunks = [Chunk("a", b"one\ntw", 50), Chunk("b", b"three\n", 58), Chunk("a", b"o\n", 60)]
    player.play(cues_of(chunks, 600), {"": bench}, 4, lambda: None)
    assert written == [(0, b"one\n"), (2, b"three\n"), (2.5, b"two\n")]


def test_a_seed_fixes_the_faults():
    faults = {"corrupt_share": 0.01, "drop_outs_per_h": 2, "clock_jumps_per_h": 2}
    assert faulty(seed=1, **faults) == faulty(seed=1, **faults) != faulty(seed=2, **faults)
    assert faulty(seed=1) == (LOG, Counter())


def test_corruption_costs_no_more_than_the_lines_it_hits():
    data, tally = faulty(corrupt_share=0.1)
    whole_frames = sum(frame(seq).rstrip() in data for seq in range(len(TIMES_S)))
    assert 350 < tally["corrupt lines"] < 550
    assert whole_frames <= len(only(Reading, parse(Bridge(), data))) < len(TIMES_S)


def test_drop_outs_leave_gaps():
    data, tally = faulty(drop_outs_per_h=3)
    assert 0 < len(TIMES_S) - len(only(Fix, parse(Bridge(), data))) <= 31 * tally["drop-outs"]


def test_a_shifted_sentence_is_what_the_receiver_would_have_sent():
    then_s = NOON_S + 40.6 * DAY_S
    assert shift_time(rmc(NOON_S) + gga(NOON_S) + zda(NOON_S) + frame(), round(40.6 * DAY_S)) == (
        rmc(then_s) + gga(then_s) + zda(then_s) + frame()
    )


@pytest.mark.parametrize("seed", range(3))
def test_clock_jumps_reach_the_wire_but_not_the_trusted_clock(seed):
    data, _ = faulty(seed=seed, clock_jumps_per_h=5)
    assert {fix.time_s for fix in only(Fix, parse(Bridge(), data))} - set(TIMES_S)
    readings = only(Reading, parse(Bridge(TrustedClock(NOON_S)), data))
    assert len(readings) == len(TIMES_S)
    assert all(-100 <= got.time_s - time_s <= 0 for got, time_s in zip(readings[10:], TIMES_S[10:], strict=True))


def test_every_byte_arrives_at_full_speed_through_unplugging(tmp_path, log):
    chunks, said = record_while_playing(tmp_path, ["tty"], log, "--link", tmp_path / "tty", "--unplugs", 0.5)
    assert "unplugs" in said
    assert b"".join(chunk.data for chunk in chunks) == LOG
    assert not os.path.lexists(tmp_path / "tty")


def test_several_ports_keep_their_order(tmp_path):
    sent = [Chunk(port, data, t - NOON_S) for t in TIMES_S[:100] for port, data in [("gps", rmc(t)), ("r", frame())]]
    write_capture(tmp_path / "in", sent)
    links = ["--link", f"gps={tmp_path}/gps", "--link", tmp_path / "r"]
    chunks, _ = record_while_playing(tmp_path, ["gps", "r"], tmp_path / "in", *links)
    assert [(chunk.port, chunk.data) for chunk in chunks] == [(f"{tmp_path}/{c.port}", c.data) for c in sent]
    fix, reading = map(json.loads, pivot_agent("decode", tmp_path / "out").stdout.splitlines()[:2])
    time = "2021-06-03T12:00:00Z"
    assert fix == {"type": "fix", "time": time, "lat": 49.7254535, "lon": -112.798726, "port": f"{tmp_path}/gps"}
    assert reading == {"type": "reading", "id": "R1", "time": time, "t_sys_k": 200, "port": f"{tmp_path}/r"}


def test_cat_can_read_a_played_log(tmp_path, log):
    with started("play", log, "--link", tmp_path / "tty", "--speed", "max"):
        wait_for((tmp_path / "tty").exists)
        assert subprocess.run(["cat", tmp_path / "tty"], capture_output=True).stdout == LOG


def test_playing_to_a_device(tmp_path, log):
    adapter, received = Adapter(tmp_path / "tty"), b""
    with adapter.link.open("rb"), started("play", log, "--device", adapter.link, "--speed", "max") as process:
        while len(received) < len(LOG):
            received += os.read(adapter.master, 65536)
        assert (received, process.wait()) == (LOG, 0)


@pytest.mark.parametrize(
    ("args", "code", "words"),
    [
        (["play", "log", "--link", "log"], 2, "not a link to a pseudo-terminal"),
        (["play", "log", "--link", "tty", "--speed", "nan"], 2, "above 0"),
        (["record", "log", "--port", "tty"], 2, "Name a new file"),
        (["record", "out", "--port", "tty", "--seconds", 0.1], 1, "Check the cable"),
        (["play", "log"], 2, "nowhere to play to"),
        (["play", "log", "--device", "tty"], 2, "cannot play to tty"),
        (["play", "log", "--device", "tty", "--unplugs", 1], 2, "only with --link"),
        (["play", "/dev/null", "--link", "tty"], 2, "nothing in it"),
        (["record", "out"], 2, "nothing to record"),
        (["record", "out", "--port", "tcp://here"], 2, "use a device path"),
        (["decode", "."], 2, "no .capture files"),
    ],
)
def test_mistakes_are_explained_and_harm_nothing(tmp_path, log, args, code, words, monkeypatch, capsys, caplog):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["pivot-agent", *map(str, args)])
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    with pytest.raises(SystemExit) as stop:
        main()
    assert stop.value.code == code
    assert words in capsys.readouterr().err + caplog.text
    assert (list(tmp_path.iterdir()), log.read_bytes()) == ([log], LOG)
