from tests.support.link import board, broker, certificates, keep, rabbitmq_node, short_waits  # noqa: F401
