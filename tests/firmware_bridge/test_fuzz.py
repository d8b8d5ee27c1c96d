"""Any bytes, in any chunking, give the same events and no exception."""

import tracemalloc
from itertools import pairwise

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from firmware_bridge import Bridge, Chunk, Fault, Reading, TrustedClock
from firmware_bridge.io.capture import Blocks, read_blocks
from firmware_bridge.timing.utc import DAY_S
from firmware_bridge.wire.framing import sentence
from firmware_bridge.wire.lines import LineFormat
from tests.support.wire import NOON_S, epochs, frame, gga, only, parse, rmc, zda

fuzz = settings(deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck))

FORMATS = [LineFormat("X", ("seq", "t_sys_k"))]
GOOD = [rmc(NOON_S), gga(NOON_S), zda(NOON_S), frame(), sentence("PRADS,R2,1,9,1,1,1,9,300"), sentence("PRADF,1,2")]
ODD_FIELDS = ["", "0", "-1", "1e99", "1e-99", "9" * 40, "235960", "0000.0", ".", "nan", "V", ",", "00", "²"]


@st.composite
def odd_sentences(draw):
    """Damage that the checksum does not catch."""
    fields = draw(st.sampled_from(GOOD)).decode()[1:-5].split(",")
    for _ in range(draw(st.integers(1, 3))):
        field = draw(st.sampled_from(ODD_FIELDS) | st.text(st.characters(codec="latin-1"), max_size=8))
        fields[draw(st.integers(0, len(fields) - 1))] = field
    return sentence(",".join(fields))


offsets_s = st.integers(-40, 40) | st.integers(-DAY_S, DAY_S) | st.integers(-9000, 9000).map(lambda days: days * DAY_S)
runs = st.builds(
    lambda make, start_s, step_s, count: b"".join(make(NOON_S + start_s + step_s * n) + frame() for n in range(count)),
    st.sampled_from([rmc, gga, zda, lambda time_s: rmc(time_s, ",,,", "V")]),
    offsets_s,
    st.sampled_from([0, 1, 120, 3600]),
    st.integers(1, 25),
)
scraps = st.binary(max_size=40) | st.sampled_from([b"$", b"*", b"\n", b"*4", b"1,200\n", b"7" * 499, b"$" + b"7" * 499])
streams = st.lists(scraps | odd_sentences() | st.sampled_from(GOOD) | runs, max_size=12).map(b"".join)


@settings(fuzz, max_examples=200)
@given(streams, st.lists(st.integers(0, 3000)), st.booleans())
def test_chunking_changes_nothing(data, cuts, trusted):
    def events(*chunks):
        return parse(Bridge(TrustedClock(NOON_S) if trusted else None, FORMATS), *chunks)

    edges = [0, *sorted(cut % (len(data) + 1) for cut in cuts), len(data)]
    assert events(*(data[start:end] for start, end in pairwise(edges))) == events(data)


@fuzz
@given(st.lists(st.binary(max_size=600), max_size=10))
def test_noise_costs_no_good_sentence(noises):
    data = b"".join(noise + frame(seq).rstrip() for seq, noise in enumerate(noises))
    assert [reading.seq for reading in only(Reading, parse(Bridge(), data))] == list(range(len(noises)))


@settings(fuzz, max_examples=200)
@given(st.lists(st.tuples(st.sampled_from("ab"), runs, st.sampled_from([0, 1, 30, 5000, -9999])), max_size=8))
def test_trusted_time_never_decreases_and_every_frame_is_accounted_for(script):
    chunks, now_s = [], 0
    for port, data, wait_s in script:
        chunks.append(Chunk(port, data, now_s := max(0, now_s + wait_s)))
    events = parse(Bridge(TrustedClock(NOON_S)), *chunks)
    times_s = [event.time_s for event in events if not isinstance(event, Fault) and event.time_s]
    assert times_s == sorted(times_s)
    missing = sum(chunk.data.count(b"$PRADT") for chunk in chunks) - len(only(Reading, events))
    assert 0 <= missing <= sum(fault.cause == "time_behind" for fault in only(Fault, events))


@fuzz
@given(st.lists(st.tuples(st.integers(0, 300), st.integers(0, 20), st.binary(max_size=20)), max_size=4))
def test_a_damaged_capture_gives_only_chunks_that_were_recorded(damage):
    sent = [Chunk("gps", frame(seq), seq) for seq in range(5)]
    blocks = Blocks(block_s=0)
    data = b"".join(map(blocks.add, sent))
    for at, lost, junk in damage:
        data = data[:at] + junk + data[at + lost :]
    chunks = list(read_blocks(iter([data]), "capture"))
    assert chunks == [chunk for chunk in sent if chunk in chunks]
    assert len(chunks) >= len(sent) - 2 * len(damage)


def test_nothing_grows_with_an_endless_line_or_an_epoch_that_never_ends():
    bridge = Bridge(TrustedClock(NOON_S))
    bridge.feed(Chunk("", epochs(range(int(NOON_S), int(NOON_S) + 20))))
    tracemalloc.start()
    try:
        for data in [frame() * 100] * 100 + [b"$"] + [b"7" * 50_000] * 100:
            bridge.feed(Chunk("", data))
        assert tracemalloc.get_traced_memory()[0] < 500_000
    finally:
        tracemalloc.stop()
