from edge_agent.board.service import faults

ABSENT = {"/dev/gps": {"state": "absent", "detail": "plug it in"}}
OPEN = {"/dev/gps": {"state": "open", "detail": ""}}


def test_a_port_is_a_fault_only_after_a_minute_and_a_restart_clears_nothing(tmp_path, monkeypatch):
    board = faults.BoardFaults(tmp_path)

    def at(time_s, ports):
        monkeypatch.setattr(faults.time, "monotonic", lambda: 1000 + time_s)
        return board.now(ports, None)

    assert at(0, ABSENT) is None
    assert at(60, ABSENT) == {("port", "/dev/gps"): "/dev/gps: plug it in"}
    assert at(62, OPEN) == at(64, ABSENT) == at(120, ABSENT) == {}
    assert at(124, ABSENT)
