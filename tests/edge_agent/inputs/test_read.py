"""`pivot-agent read` on made-up files in the layouts of many makers: each is read as meant, or refused by name."""

import csv
import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from pytest import approx

from tests.edge_agent.conftest import PIVOT

CASES = tomllib.loads(Path(__file__).with_name("read_cases.toml").read_text("utf-8"))
LOGGER = '[[probe]]\nfile = "table.csv"\nlatitude = 49.701\nlongitude = -112.801\n'
SAVED = {
    "as it is": str,
    "in capitals": str.upper,
    "in lower case, with empty rows": lambda text: text.lower().replace("\n", "\n\n"),
    "with a title": lambda text: f"North quarter 2021\n\n{text}",
    "with tabs": lambda text: "\r\n".join("\t".join(row) for row in csv.reader(text.splitlines())),
}


def cell_of(row, name):
    if name == "depth_cm":
        return approx((float(row["depth_top_cm"]) + float(row["depth_bottom_cm"])) / 2, abs=0.05)
    try:
        return approx(float(row[name]), abs=1e-5 if name in ("lat", "lon") else 1e-3)
    except ValueError:
        return row[name]


@pytest.mark.parametrize(("kind", "name"), [(kind, name) for kind, cases in CASES.items() for name in cases])
def test_a_file_is_read_as_it_was_meant_however_it_is_saved(command, save, config_file, kind, name):
    case = CASES[kind][name]
    config = config_file(case.get("config", "") + (LOGGER + case["logger"] if "logger" in case else ""))
    for way, respell in SAVED.items():
        done = command("read", kind, save(respell(case["file"])), "--config", config)
        if "refused" in case:
            assert case["refused"].lower() in done.refusal.lower(), way
            continue
        assert done.code == 0, f"{way}: {done.err}"
        rows = list(csv.DictReader(done.out.splitlines()))
        assert {name: [cell_of(row, name) for row in rows] for name in case["read"]} == case["read"], way
        assert way != "as it is" or case.get("says", "") in done.err


def test_it_says_what_it_took_for_what(command, save, config_file):
    text = "Datum;Gabe;Bemerkung\n12.06.2021;12,5;gut\n"
    done = command("read", "irrigation", save(text), "--config", config_file())
    assert done.out == "start,end,depth_mm\n2021-06-12T06:00:00Z,,12.5\n"
    for note in (
        "depth is 'Gabe', in mm (assumed)",
        "date is 'Datum'",
        "left out: 'Bemerkung'",
        "day first",
        "Edmonton",
    ):
        assert note in done.err


def test_every_shared_case_is_right(command, shared, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(shared)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    import check_inputs

    def in_this_process(arguments, **_):
        done = command(*arguments[1:])
        return subprocess.CompletedProcess(arguments, done.code, done.out, done.err)

    monkeypatch.setattr(check_inputs.subprocess, "run", in_this_process)
    cases = tomllib.loads((shared / "inputs" / "cases.toml").read_text("utf-8"))["case"]
    faults = {case["file"]: check_inputs.fault("pivot-agent", shared / "inputs", case) for case in cases}
    assert len(faults) >= 35 and not any(faults.values()), faults


def test_names_beyond_ascii_work_in_an_ascii_locale(save):
    save("date,event,crop\n2021-06-12,cutting,Luzerne Süd\n", "Schnitte-Müller.csv")
    config = save(f'{PIVOT}[weather]\nfile = "Wetter-Müller.csv"\n', "Süd.toml")
    ascii_only = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0", "PYTHONIOENCODING": "ascii"}
    arguments = ["read", "crop", config.with_name("Schnitte-Müller.csv"), "--config", config]
    done = subprocess.run(
        [sys.executable, "-m", "edge_agent", *arguments], env=os.environ | ascii_only, capture_output=True
    )
    assert done.stdout.decode() == "date,event,crop\n2021-06-12,cutting,Luzerne Süd\n", done.stderr
