"""Logs and captures on disk, whole and damaged."""

import gzip
import random
import shutil
import zipfile

import pytest

from firmware_bridge import Chunk, LogError, read_log
from firmware_bridge.io.capture import HEADER, RotatingCapture
from tests.support.wire import NOON_S, epochs, write_capture

LOG = epochs(NOON_S + second for second in range(2000))
CHUNKS = [Chunk(f"port {n % 3}", random.Random(n).randbytes(100), n * 1.5) for n in range(1000)]


def bytes_of(path, data):
    path.write_bytes(data)
    return b"".join(chunk.data for chunk in read_log(path))


@pytest.mark.parametrize(
    "save",
    [
        bytes,
        gzip.compress,
        lambda data: gzip.compress(data[:999]) + gzip.compress(data[999:]) + bytes(500),
        lambda data: data.decode().encode("utf-16"),
    ],
)
def test_a_log_is_known_by_its_content(tmp_path, save, caplog):
    assert bytes_of(tmp_path / "log", save(LOG)) == LOG
    assert not caplog.text


def test_an_empty_log_has_no_chunks(tmp_path):
    assert bytes_of(tmp_path / "log", b"") == bytes_of(tmp_path / "log", gzip.compress(b"")) == b""


@pytest.mark.parametrize(("ending", "word"), [(b"", "cut short"), (b"\xff" * 5000, "damaged")])
def test_a_broken_gzip_gives_what_it_still_holds(tmp_path, caplog, ending, word):
    with gzip.open(tmp_path / "log", "wb") as file:
        file.write(LOG)
        file.flush()
        unfinished = (tmp_path / "log").read_bytes()
    assert bytes_of(tmp_path / "log", unfinished + ending) == LOG
    assert word in caplog.text


def test_a_gzip_bomb_comes_in_small_pieces_and_progress_reaches_the_files_size(tmp_path):
    size, seen = (tmp_path / "log").write_bytes(gzip.compress(bytes(20_000_000))), []
    sizes = [len(chunk.data) for chunk in read_log(tmp_path / "log", seen.append)]
    assert (sum(sizes), seen[-1]) == (20_000_000, size)
    assert max(sizes) < 100_000


def test_what_cannot_be_read_is_refused_with_the_fix(tmp_path):
    with zipfile.ZipFile(tmp_path / "zip", "w") as archive:
        archive.writestr("log", LOG)
    (tmp_path / "new").write_bytes(HEADER.replace(b"1", b"2"))
    for name, words in {"zip": "Unpack", "new": "newer release", "none": "no such file", ".": "no .capture"}.items():
        with pytest.raises(LogError, match=words):
            list(read_log(tmp_path / name))


def test_a_capture_keeps_ports_and_timing_also_when_gzipped(tmp_path):
    (path,) = write_capture(tmp_path, CHUNKS)
    assert list(read_log(path)) == CHUNKS
    packed = path.rename(f"{path}.gz")
    packed.write_bytes(gzip.compress(packed.read_bytes()))
    assert list(read_log(packed)) == list(read_log(tmp_path)) == CHUNKS


def test_version_1_of_the_format_stays_readable(tmp_path):
    (tmp_path / "old").write_bytes(
        b"pivot-agent capture 1\n"
        + bytes.fromhex("50564342180000000ddce1d3789c636000811ff6cc0ccc403abda058c53d000018c90343")
    )
    assert list(read_log(tmp_path / "old")) == [Chunk("gps", b"$GP", 1.5)]


@pytest.mark.parametrize(
    "damage",
    [lambda data: data[:-700], lambda data: data[:-700] + bytes(4096), lambda data: data[:9000] + data[9500:]],
    ids=["torn", "zero-filled", "holed"],
)
def test_damage_costs_only_the_blocks_that_it_touches(tmp_path, caplog, damage):
    (path,) = write_capture(tmp_path, CHUNKS)
    path.write_bytes(damage(path.read_bytes()))
    chunks = list(read_log(path))
    assert chunks == [chunk for chunk in CHUNKS if chunk in chunks]
    assert 900 < len(chunks) < 1000
    assert "damaged" in caplog.text


def test_rotation_keeps_the_newest_under_the_cap_across_restarts(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    write_capture(tmp_path, CHUNKS[:500], 60_000)
    paths = write_capture(tmp_path, CHUNKS[500:], 60_000)
    assert 40_000 < sum(path.stat().st_size for path in paths) <= 60_000
    chunks = list(read_log(tmp_path))
    assert chunks == CHUNKS[-len(chunks) :]
    assert (tmp_path / "notes.txt").exists()


def test_the_card_is_written_once_a_minute(tmp_path):
    capture, sizes = RotatingCapture(tmp_path, 1e8), set()
    for tenth in range(6000):
        capture.write(Chunk("gps", b"$GPGGA", tenth / 10))
        sizes |= {path.stat().st_size for path in tmp_path.iterdir()}
    assert len(sizes) == 9


def test_a_full_disk_or_a_lost_folder_is_reported_and_survived(tmp_path):
    folder = tmp_path / "captures"
    capture = RotatingCapture(folder, 1e8)

    def write(chunks):
        for chunk in chunks:
            capture.write(chunk)

    write(CHUNKS[:100])
    (path,) = folder.iterdir()
    path.unlink()
    path.symlink_to("/dev/full")
    write(CHUNKS[100:200])
    assert "No space left" in capture.problem
    shutil.rmtree(folder)
    write(CHUNKS[200:])
    capture.close()
    assert capture.problem is None
    assert list(read_log(folder))[-700:] == CHUNKS[-700:]
