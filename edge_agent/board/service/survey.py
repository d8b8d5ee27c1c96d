"""The soil survey is read only at start, so a copy of the last good one is kept for the start after a power cut."""

from contextlib import suppress
from pathlib import Path

from edge_agent.config import Config
from edge_agent.errors import InputError
from edge_agent.season.field.setup import fingerprint


def with_good_survey(config: Config, db_path: Path) -> tuple[Config, list[str]]:
    """The configuration to run with, and the problem to report if that is not the one given."""
    survey = config.soil.survey
    if not survey:
        return config, []
    copy = db_path.with_name(f"{db_path.name}.survey{''.join(survey.suffixes)}")
    try:
        fingerprint(config)
    except InputError as error:
        if not copy.exists():
            raise
        return config.changed("soil", survey=copy), [f"{error} The last good survey stays in use."]
    with suppress(OSError):  # a full card has its own report
        content = survey.read_bytes()
        if not copy.exists() or copy.read_bytes() != content:
            partial = copy.with_name(f"{copy.name}.new")
            partial.write_bytes(content)
            partial.replace(copy)
    return config, []
