"""Reads the configuration file, and turns each fault into a line that names the file, the key and the fix."""

import codecs
import difflib
import os
import re
import tomllib
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from edge_agent.config.root import Config
from edge_agent.errors import InputError

MAX_BYTES = 1_000_000

_Model = TypeVar("_Model", bound=BaseModel)


def load_config(path: Path) -> Config:
    if not os.path.lexists(path):
        raise InputError(f"{path}: No such file or directory. `pivot-agent init` writes a new configuration.")
    return load_toml(path, Config)


def load_toml(path: Path, model: type[_Model]) -> _Model:
    text = read_text(path)
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}. {_syntax_fix(text, error)}") from None
    try:
        return model.model_validate(table, context={"folder": path.resolve().parent})
    except ValidationError as error:
        faults = (f"{path}: {_explain(fault, model)}" for fault in _causes(error.errors()))
        raise InputError("\n".join(faults)) from None


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: larger than {MAX_BYTES:,} bytes, so this is not a configuration file")
    encoding = "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = "\n".join(_legacy_line(path, number, line) for number, line in enumerate(data.splitlines(), 1))
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _legacy_line(path: Path, number: int, line: bytes) -> str:
    """An old editor's degree sign does no harm in a comment. In a value, its code page would be a guess."""
    text = line.decode(errors="replace")
    try:
        if "\N{REPLACEMENT CHARACTER}" not in text or "\N{REPLACEMENT CHARACTER}" not in str(tomllib.loads(text)):
            return text
    except tomllib.TOMLDecodeError:
        pass
    raise InputError(f"{path}: line {number} is not UTF-8 text. Save the file as UTF-8.")


def _syntax_fix(text: str, error: Exception) -> str:
    number = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(number[1]) - 1] if number else text.rstrip().rpartition("\n")[2]
    if unseen := next((char for char in line if char != "\t" and not char.isprintable()), None):
        return f"That line has an invisible character, U+{ord(unseen):04X}: type it again."
    if "\\" in line:
        return "Write a path with /, or put it in 'single quotes'."
    if str(error).startswith("Cannot"):
        return "A key or a heading is there twice: remove one."
    return "Text needs straight quotes, and numbers a decimal point."


def _causes(faults: list[ErrorDetails]) -> list[ErrorDetails]:
    """Drops "too short" for a list that is short only because its items were refused."""
    parents = {fault["loc"][:depth] for fault in faults for depth in range(len(fault["loc"]))}
    return [fault for fault in faults if not (fault["type"] == "too_short" and fault["loc"] in parents)]


def _explain(fault: ErrorDetails, model: type[BaseModel]) -> str:
    """Never quotes the value, which may be a secret."""
    place = fault["loc"]
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(".")
    match fault["type"]:
        case "extra_forbidden":
            known = _keys_at(model, place[:-1])
            close = difflib.get_close_matches(str(place[-1]).lower(), known, n=1)
            fix = f"Did you mean {close[0]}?" if close else f"Remove it, or use one of: {', '.join(known)}."
            homes = [name for name in model.model_fields if place[-1] in _keys_at(model, (name,))]
            if homes and not close:
                fix = f"It belongs under {' or '.join(homes)}: move it below that heading."
            return f"{key}: unknown key. {fix}"
        case "string_type" | "path_type":
            return f"{key}: should be text. Put it in quotes."
        case "missing":
            return f"{key}: missing. Add it."
        case "tuple_type" if _keys_at(model, place):
            return f"{key}: write each one under its own [[{key}]] heading, with double brackets."
        case "model_type":
            return f"{key}: should be a section, with its keys under a [{key}] heading."
    problem = fault["msg"].removeprefix("Value error, ").replace("Input should", "should")
    return f"{key}: {problem}" if key else problem


def _keys_at(model: type[BaseModel], place: tuple[int | str, ...]) -> list[str]:
    section: type[BaseModel] | None = model
    for part in place:
        if section and isinstance(part, str):
            field = section.model_fields.get(part)
            section = _section_in(field.annotation) if field else None
    return list(section.model_fields) if section else []


def _section_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)
