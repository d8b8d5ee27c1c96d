"""The two kinds of failure that a user is told about. Each message names the cause and, where there is one, the fix."""


class AgentError(Exception):
    """The job cannot be done."""

    exit_code = 1


class InputError(AgentError):
    """A file, a setting or an argument is at fault, so trying again will not help."""

    exit_code = 2
