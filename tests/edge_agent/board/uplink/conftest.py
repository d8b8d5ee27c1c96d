from tests.support.link import board, broker, certificates, keep, rabbitmq_node, retained_for_wildcards, short_waits  # noqa: F401
