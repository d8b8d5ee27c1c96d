"""Sentences and frames. Every case is parsed whole, byte by byte, and with more data behind it."""

import pytest

import firmware_bridge
from firmware_bridge import Bridge, Chunk, Fault, Fix, Flow, Reading, Tick
from firmware_bridge.wire.framing import sentence
from firmware_bridge.wire.lines import LineFormat
from tests.support.wire import HERE, NOON_S, frame, gga, only, parse, rmc, zda

LAT_DEG, LON_DEG = 49 + 43.52721 / 60, -(112 + 47.92356 / 60)
FIX = Fix(NOON_S, LAT_DEG, LON_DEG)


def events_of(data, *formats):
    whole = parse(Bridge(line_formats=formats), data)
    assert parse(Bridge(line_formats=formats), *(bytes([byte]) for byte in data)) == whole
    *before, after = parse(Bridge(line_formats=formats), data + frame(9, radiometer="last"))
    assert (before, after.radiometer) == (whole, "last")
    return whole


@pytest.mark.parametrize(
    "body",
    [
        f"GPRMC,120000,A,{HERE},0.0,,030621,,",
        f"GNRMC,120000.00,A,{HERE},0.0,,030621,,,A,V",  # NMEA 4.1
        f"BDGGA,120000.000,{HERE},4,12,0.8,888.0,M,-17.0,M,,",
        f"GLGLL,{HERE},120000.0,A,D",
        f"GNGNS,120000.00,{HERE},NAN,12,0.8,888.0,-17.0,,,V",
    ],
)
def test_each_sentence_gives_a_fix(body):
    assert events_of(zda(NOON_S) + sentence(body)) == [FIX]


@pytest.mark.parametrize(
    "body",
    [
        "GPRMC,120000,V,,,,,,,030621,,,N",
        "GPRMC,120000,A,,,,,,,030621,,,A",
        "GPRMC,120000,A,0000.0000,N,00000.0000,E,,,030621,,,A",
        f"GPRMC,120000,V,{HERE},,,030621,,,A",
        f"GPRMC,120000,A,{HERE},,,030621,,,S",
        f"GPRMC,120000,A,{HERE},,,030621,,,E",
        f"GPGGA,120000,{HERE},0,00,,,M,,M,,",
        f"GPGGA,120000,{HERE},6,00,,,M,,M,,",
        f"GPGLL,{HERE},120000,V",
        f"GNGNS,120000,{HERE},NNN,00,,,,,",
    ],
)
def test_void_estimated_and_simulated_positions_are_no_fix(body):
    assert events_of(zda(NOON_S) + sentence(body)) == [Tick(NOON_S)]


def test_a_gga_that_admits_dead_reckoning_overrules_an_old_rmc():
    assert events_of(sentence(f"GPRMC,120000,A,{HERE},,,030621,,") + gga(NOON_S, quality=6)) == [Tick(NOON_S)]


@pytest.mark.parametrize(
    "body",
    [
        "GPRMC,120000,A,9143.5,N,11247.9,W,,,030621,,",
        "GPRMC,120000,A,4963.5,N,11247.9,W,,,030621,,",
        "GPRMC,120000,A,4943.5,N,18147.9,W,,,030621,,",
        "GPRMC,120000,A,4943.5,E,11247.9,W,,,030621,,",
        "GPRMC,120000,A,49x3.5,N,11247.9,W,,,030621,,",
        f"GPRMC,250000,A,{HERE},,,030621,,",
        f"GPRMC,120000,A,{HERE},030621",
        f"GPGGA,120000,{HERE},1,12,0.8,,M,,M,,,{HERE},1",
        "PRADT,R1,1",
        "PRADT,R1,1,200,5",
        "PRADT,,1,200",
        "PRADT,R1,65536,200",
        "PRADT,R1,-1,200",
        "PRADT,R1,1,nan",
        "PRADT,R\xff,1,200",
        "PRADS,R2,1,865.6,53.8,4.4,4.9,1314.0",
        "PRADF,,",
        "PRADF,1",
    ],
)
def test_nonsense_with_a_good_checksum_is_malformed(body):
    assert events_of(sentence(body)) == [Fault("malformed")]


def test_other_sentences_are_passed_over():
    assert events_of(sentence("GPGSV,1,1,00") + sentence("PGRMC,A,1,100") + sentence("PUBX") + sentence("P")) == []


@pytest.mark.parametrize(
    ("junk", "causes"),
    [
        (b"", []),
        (b"\r\n \r\n", []),
        (b"\xb5b\x01\x07\x00\xff", ["noise"]),
        (b"\xd3\x00$\x13*\x00", ["noise", "truncated"]),
        (b"$GNGGA,1200", ["truncated"]),
        (b"$PRADT,R1,1,200.0*", ["truncated"]),
        (b"$PRADT,R1,1,200.0\r\n", ["truncated"]),
        (b"$PRADT,R1,1,200.0*00\r\n", ["checksum"]),
        (b"$" + b"9" * 3000, ["overlong"]),
    ],
)
def test_bad_bytes_are_counted_by_cause_and_cost_no_good_sentence(junk, causes):
    fix, *faults, reading = events_of(rmc(NOON_S).rstrip() + junk + frame().rstrip())
    assert (fix, reading) == (FIX, Reading(NOON_S, "R1", 1, 200.0))
    assert faults == [Fault(cause) for cause in causes]


def test_the_two_documented_frames():
    stokes, plain = events_of(b"$PRADS,R2,331,865.6,53.8,4.4,4.9,1314.0,307.79*36\r\n$PRADT,R1,331,198.3*00\r\n")
    assert stokes == Reading(None, "R2", 331, pytest.approx(190.06, abs=0.005))
    assert plain == Reading(None, "R1", 331, 198.3)


@pytest.mark.parametrize(
    ("values", "event"),
    [
        ("1000,300,0,0,1000,300", Reading(None, "R2", 1, pytest.approx(210))),  # wet soil, seen at a slant
        ("3000,1200,-1200,1200,1000,300", Fault("interference", "", "R2")),
        ("1000,2000,0,0,1000,300", Fault("interference", "", "R2")),
        ("1000,50,0,0,0,300", Fault("out_of_range", "", "R2")),
        ("1000,50,0,0,10,300", Fault("out_of_range", "", "R2")),
    ],
)
def test_stokes_frames(values, event):
    assert events_of(sentence(f"PRADS,R2,1,{values}")) == [event]


def test_flow_frames_carry_pressure_or_flow_or_both():
    data = rmc(NOON_S) + sentence("PRADF,240,55.5") + sentence("PRADF,,0") + sentence("PRADF,99999,")
    assert events_of(data)[1:] == [Flow(NOON_S, 240, 55.5), Flow(NOON_S, None, 0), Fault("out_of_range")]


def test_an_epoch_gives_one_dated_fix_before_its_frames():
    assert events_of(gga(NOON_S) + frame() + rmc(NOON_S) + zda(NOON_S)) == [FIX, Reading(NOON_S, "R1", 1, 200.0)]


def test_each_port_has_its_own_sentences_and_epochs():
    a, b = rmc(NOON_S), rmc(NOON_S, "4943.60000,N,11247.92356,W")
    parts = [("a", a[:30]), ("b", b[:20]), ("a", a[30:]), ("b", b[20:]), ("a", gga(NOON_S)), ("b", frame())]
    events = parse(Bridge(), *(Chunk(*part) for part in parts))
    assert [(type(event), event.port, event.time_s) for event in events] == [
        (Fix, "a", NOON_S),
        (Fix, "b", NOON_S),
        (Reading, "b", NOON_S),
    ]


@pytest.mark.parametrize(
    ("line_format", "line", "seq"),
    [
        (LineFormat("X", ("t_sys_k",)), b"198.5\n", None),
        (LineFormat("X", ("id", "seq", "-", "t_sys_k"), ";", "TB"), b"TB;X;65543;ok;198,5\r\n", 7),
        (LineFormat("X", ("-", "t_sys_c"), " "), b"  12:00:00   -74.65\r", None),
        (LineFormat("X", ("t_sys_k",), ",", "$PXYZ"), sentence("PXYZ,198.5"), None),
        (LineFormat("X", ("t_sys_k",), ",", "$TB"), b"$TB,198.5\n", None),
        (LineFormat("X", ("load_kelvin", "load_power", "i", "q", "u", "v"), "\t"), b"300\t600\t402\t3\t4\t0\n", None),
    ],
)
def test_a_radiometers_own_line_shares_the_port_with_the_gps(line_format, line, seq):
    assert events_of(rmc(NOON_S) + line, line_format) == [FIX, Reading(NOON_S, "X", seq, pytest.approx(198.5))]


@pytest.mark.parametrize("line", [b"TB;X;19", b"X;198.5\n", b"TB;Y;198.5\n", b"TB;X;198.5;1\n", b"TB;X;hot\n"])
def test_a_line_that_is_cut_short_or_anothers_is_not_read(line):
    assert events_of(line, LineFormat("X", ("id", "t_sys_k"), ";", "TB")) == [Fault("noise")]


def test_the_public_names():
    names = "Bridge Chunk Event Fault Fix Flow LineFormat LogError Reading Tick TrustedClock read_log"
    assert all(name in firmware_bridge.__all__ and getattr(firmware_bridge, name) for name in names.split())
    with pytest.raises(ValueError, match="not a column"):
        firmware_bridge.LineFormat("X", ("kelvin",))


def test_like_lines_are_told_apart_by_port_or_not_at_all():
    formats = [LineFormat("X", ("t_sys_k",), port="a"), LineFormat("Y", ("t_sys_k",), port="b")]
    events = parse(Bridge(line_formats=formats), Chunk("b", b"200\n"), Chunk("a", b"201\n"), b"202\n")
    assert [(reading.radiometer, reading.t_sys_k) for reading in only(Reading, events)] == [("Y", 200), ("X", 201)]
    assert only(Fault, events) == [Fault("ambiguous_line")]
