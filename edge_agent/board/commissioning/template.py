"""Fills in template.toml, keeping its comments.

The template is itself a configuration that loads. Values that have to be given carry an EXAMPLE mark, which goes when
the value is filled in, so that `doctor` can point at what is still made up.
"""

import json
import re
from collections.abc import Mapping, Sequence
from datetime import date
from importlib.resources import files

Settings = Mapping[str, object]

MARK = "EXAMPLE: "
HEADING = re.compile(r"(?:# )?\[+(?P<section>[a-z_.]+)\]+(?:  # .*)?")
SETTING = re.compile(r"(?P<off># )?(?P<key>[a-z0-9_]+) = (?P<value>.*?)(?:  # (?P<note>.*))?")
_LEAD_IN = re.compile(rf"^(?:{MARK}|e\.g\.[,;:]? ?)")


class Guess(float):
    """A figure that stands in until the user gives the real one, and so keeps its mark."""


def render(settings: Mapping[str, Settings], radiometers: Sequence[Settings]) -> str:
    """`settings` is by section and then by key. None leaves a line as the template has it."""
    blocks = files(__package__).joinpath("template.toml").read_text(encoding="utf-8").strip().split("\n\n")
    filled = []
    for block in blocks:
        lines = block.splitlines()
        section = next((found["section"] for line in lines if (found := HEADING.fullmatch(line))), "")
        if not radiometers and section == "radiometer":
            filled.append(_switched_off(lines))
        elif not radiometers and section == "calibration" and not settings.get(section):
            filled.append(_switched_off(lines, keep="[calibration]"))
        elif section == "radiometer":
            filled += [_fill(lines, each, brief=number > 0) for number, each in enumerate(radiometers)]
        else:
            filled.append(_fill(lines, settings.get(section, {}), brief=False))
    return "\n\n".join(filled) + "\n"


def marked_keys(text: str) -> list[str]:
    """The keys of a configuration that still carry the mark."""
    section, keys = "", []
    for line in text.splitlines():
        if heading := HEADING.fullmatch(line):
            section = heading["section"]
        elif (setting := SETTING.fullmatch(line)) and not setting["off"] and (setting["note"] or "").startswith(MARK):
            keys.append(f"{section}.{setting['key']}")
    return list(dict.fromkeys(keys))


def _switched_off(lines: list[str], keep: str = "") -> str:
    return "\n".join(line if line[0] == "#" or line == keep else f"# {line.replace(MARK, 'e.g., ')}" for line in lines)


def _fill(lines: list[str], settings: Settings, brief: bool) -> str:
    waiting = dict(settings)
    filled = []
    for line in lines:
        setting = SETTING.fullmatch(line)
        if setting and (value := waiting.pop(setting["key"], None)) is not None:
            note = setting["note"] if isinstance(value, Guess) else _LEAD_IN.sub("", setting["note"] or "")
            filled.append(f"{setting['key']} = {_toml(value)}{f'  # {note}' if note else ''}")
        elif not (brief and line.startswith("#")):
            filled.append(line)
    return "\n".join(filled)


def _toml(value: object) -> str:
    match value:
        case float():
            return f"{value:.10g}"
        case tuple():
            return f"[{', '.join(map(_toml, value))}]"
        case date():
            return value.isoformat()
    return json.dumps(value, ensure_ascii=False)  # JSON's strings and integers are TOML's too
