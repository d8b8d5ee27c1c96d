"""The demo, as a new user meets it."""

import csv
import io
import re
import shlex

import numpy as np
import pytest

from edge_agent.bench.demo import folder as files
from edge_agent.errors import InputError
from harness.parts.command import pivot_agent


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """Run in a folder whose name needs quoting."""
    here = tmp_path_factory.mktemp("my farm")
    return here / "pivot-demo", pivot_agent("demo", cwd=here).stdout


def fill(folder, text="first"):
    """Leaves files as the demo does, without the simulation."""
    with files.filling(folder) as work:
        for name in files.NAMES:
            (work / name).write_text(text)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_it_ends_with_a_labelled_result_and_the_page(demo):
    folder, printed = demo
    assert "simulated truth" in printed
    assert str(folder / "report.html") in printed
    assert "its readings are simulated" in (folder / "report.html").read_text()
    assert set(contents(folder)) == {*files.NAMES, ".demo.json"}
    assert printed.isascii() and len(printed.splitlines()) <= 26


def test_the_commands_that_it_suggests_work_and_bear_out_its_score(demo):
    folder, printed = demo
    commands = [shlex.split(line.partition("|")[0])[1:] for line in printed.splitlines() if "  pivot-agent " in line]
    outputs = {command[0]: pivot_agent(*command, cwd=folder).stdout for command in commands}
    assert set(outputs) == {"status", "export", "sample", "decode"}
    rows = [row for row in csv.DictReader(io.StringIO(outputs["sample"])) if row["where"] == "field"]
    for depth_cm in (20, 60):
        rmse = np.sqrt(np.mean([(float(r[f"vwc_0_{depth_cm}"]) - float(r[f"true_0_{depth_cm}"])) ** 2 for r in rows]))
        shown = re.search(rf"0-{depth_cm} cm +\S+ +\S+ +(\S+)", printed)
        assert float(shown[1]) == pytest.approx(rmse, abs=0.0006)
    assert files.choose(folder) == folder  # looking has changed nothing, so the demo can run here again


def test_a_second_run_replaces_its_own_files_and_no_others(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fill(folder := files.choose(None))
    (folder / "notes.txt").write_text("mine")
    assert files.choose(None) == folder
    fill(folder, "second")
    assert ((folder / "pivot.db").read_text(), (folder / "notes.txt").read_text()) == ("second", "mine")


@pytest.mark.parametrize("name", [*files.NAMES, ".demo.json", "pivot.db-wal"])
@pytest.mark.parametrize("after_a_demo", [False, True])
def test_a_users_file_is_never_overwritten(tmp_path, monkeypatch, name, after_a_demo):
    monkeypatch.chdir(tmp_path)
    folder = tmp_path / "pivot-demo"
    fill(folder) if after_a_demo else folder.mkdir()
    (folder / name).write_text("mine")
    before = contents(folder)
    assert files.choose(None).name == "pivot-demo-2"
    with pytest.raises(InputError, match=re.escape(name)):
        files.choose(folder)
    with pytest.raises(InputError, match="left alone"):
        fill(folder)
    assert contents(folder) == before


def test_a_run_that_is_cut_short_leaves_the_last_one_whole(tmp_path):
    fill(tmp_path)
    before = contents(tmp_path)
    with pytest.raises(KeyboardInterrupt), files.filling(tmp_path) as work:
        (work / "pivot.db").write_text("half")
        raise KeyboardInterrupt
    assert contents(tmp_path) == before


def test_a_working_folder_that_cannot_be_written_gives_way_to_a_temporary_one(tmp_path, monkeypatch):
    (gone := tmp_path / "gone").mkdir()
    monkeypatch.chdir(gone)
    gone.rmdir()  # unlike a permission, this stops root too
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert files.choose(None).parent == tmp_path


@pytest.mark.parametrize("out", ["file", "file/below"])
def test_a_file_in_the_way_is_bad_input(tmp_path, out):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(InputError, match="another --out"):
        fill(files.choose(tmp_path / out))


def test_it_shows_a_pass_not_needed_then_coming_due_then_applied(demo):
    _, printed = demo
    assert re.search(
        r"No water is needed.*Water by .*is watering.*Set the timer to \d+%.*[Ss]tress", printed, re.DOTALL
    )
    assert "Wed  5 Jun, 00:10" in printed  # in local time
