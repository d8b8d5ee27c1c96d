"""The JSON Schema of each payload. `python -m edge_agent.link.payloads.schemas FOLDER` writes them as files."""

import argparse
import json
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from edge_agent.link.payloads.alert import Alert
from edge_agent.link.payloads.map import Map
from edge_agent.link.payloads.soil import Soil
from edge_agent.link.payloads.status import Status
from edge_agent.link.payloads.summary import Summary
from edge_agent.link.payloads.water import WaterDay
from edge_agent.link.protocol import Answer, Input, Ledger, Resend

MODELS: dict[str, type[BaseModel]] = {
    "summary": Summary,
    "map": Map,
    "soil": Soil,
    "water": WaterDay,
    "alert": Alert,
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


def schemas() -> dict[str, JsonSchemaValue]:
    """By kind."""
    return {
        topic.partition("/")[0]: {"$schema": _Published.schema_dialect}
        | model.model_json_schema(schema_generator=_Published)
        | {"title": f"pivot/<id>/{topic}"}
        for topic, model in MODELS.items()
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Write the JSON Schema of each payload.")
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    for kind, schema in schemas().items():
        (folder / f"{kind}.json").write_text(json.dumps(schema, indent=2) + "\n")
