"""Generates the JSON Schemas in `link/schemas` from the models: `python -m edge_agent.link.payloads.schemas`."""

import json
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from edge_agent.link.payloads.map import Map
from edge_agent.link.payloads.soil import Soil
from edge_agent.link.payloads.status import Status
from edge_agent.link.payloads.summary import Summary
from edge_agent.link.protocol import Answer, Input, Ledger, Resend

FOLDER = Path(__file__).parents[1] / "schemas"
MODELS: dict[str, type[BaseModel]] = {
    "summary": Summary,
    "map": Map,
    "soil": Soil,
    "status": Status,
    "ledger/<stream>": Ledger,
    "resend/<stream>": Resend,
    "input/<input id>": Input,
    "answer/<input id>": Answer,
}


class _Published(GenerateJsonSchema):
    """Says what is sent, where pydantic would say what can be read."""

    def model_schema(self, schema: core_schema.ModelSchema) -> JsonSchemaValue:
        fields = schema["cls"].model_fields.items()
        required = [field.alias or name for name, field in fields if field.is_required() or field.alias == "schema"]
        return super().model_schema(schema) | {"required": required}

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def schemas() -> dict[str, str]:
    """Each file's text, by name."""
    files = {}
    for topic, model in MODELS.items():
        schema = model.model_json_schema(schema_generator=_Published) | {"title": f"pivot/<id>/{topic}"}
        files[topic.partition("/")[0] + ".json"] = _layout({"$schema": _Published.schema_dialect} | schema) + "\n"
    return files


def _layout(value: Any, indent: str = "") -> str:
    """One line for each property."""
    text = json.dumps(value, ensure_ascii=False)
    if not isinstance(value, dict) or not ('"properties"' in text or all(isinstance(v, dict) for v in value.values())):
        return text
    lines = (f'{indent}  "{key}": {_layout(each, indent + "  ")}' for key, each in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


if __name__ == "__main__":
    for name, text in schemas().items():
        (FOLDER / name).write_text(text, "utf-8")
