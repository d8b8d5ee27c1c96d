from tests.support.link import board, broker, certificates, keep, short_waits  # noqa: F401
