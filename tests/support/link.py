"""Fixtures for tests that use a broker."""

import os
from contextlib import ExitStack

import pytest

from edge_agent.board.uplink import refusals, sender, status
from edge_agent.cli import sync
from edge_agent.farm.collector import resend
from edge_agent.link import connection, session
from harness.parts import rabbitmq
from harness.parts.broker import Broker, Certificates
from harness.parts.fleet import Board


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    """The same logic on a faster clock. Commands run as subprocesses keep the real waits."""
    monkeypatch.setattr(connection, "MIN_WAIT_S", 0.1)
    monkeypatch.setattr(session, "RETAINED_S", 0.1)
    monkeypatch.setattr(refusals, "FIRST_WAIT_S", 0.05)
    monkeypatch.setattr(sender, "COMMIT_EVERY_S", 0.05)
    monkeypatch.setattr(status, "LOOK_EVERY_S", 0.05)
    monkeypatch.setattr(resend, "ATTACHMENT_S", 0.5)
    monkeypatch.setattr(resend, "ROUND_S", 0.05)
    monkeypatch.setattr(sync, "LINGER_S", 0.1)


@pytest.fixture
def keep():
    """Enters a context manager for the rest of the test."""
    with ExitStack() as stack:
        yield stack.enter_context


@pytest.fixture(scope="session")
def rabbitmq_node(tmp_path_factory):
    if not os.environ.get(rabbitmq.VARIABLE):
        yield None
        return
    with rabbitmq.running_node(tmp_path_factory.mktemp("rabbitmq")) as node:
        yield node


@pytest.fixture
def broker(request, tmp_path, keep, rabbitmq_node):
    """Mosquitto, or RabbitMQ where the environment says where that is."""
    if rabbitmq_node and "retained_for_wildcards" in request.fixturenames:
        pytest.skip("RabbitMQ gives wildcard subscriptions no retained messages")
    return keep(rabbitmq.RabbitMq(rabbitmq_node) if rabbitmq_node else Broker(tmp_path))


@pytest.fixture
def retained_for_wildcards():
    """Marks a test that rests on the broker giving them."""


@pytest.fixture
def board(tmp_path, keep, broker):
    return keep(Board(tmp_path / "board", url=broker.url))


@pytest.fixture(scope="session")
def certificates(tmp_path_factory):
    return Certificates(tmp_path_factory.mktemp("certificates"))
