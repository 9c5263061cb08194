"""JSON Schemas of plans and benches, for an editor's help. `rig check` has the last word."""

from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from rig.bench.drivers import built_in
from rig.bench.model import Bench
from rig.measure.catalogue import metrics
from rig.plan.loader import PlanHeader
from rig.plan.scenario import Scenario

Schema = dict[str, Any]


def plan_schema() -> Schema:
    root, definitions = _definitions(PlanHeader, Scenario)
    for name, definition in definitions.items():
        if name != "Event":  # `defaults` or the matrix may supply what a scenario leaves out
            definition.pop("required", None)
        if "limits" in definition.get("properties", {}):
            limit = {"anyOf": [_ref("Limit"), {"type": "null"}]}
            definition["properties"]["limits"] = {
                "type": "object",
                "properties": {
                    metric.name: limit | {"description": metric.description}
                    for metric in metrics().values()
                },
                "additionalProperties": False,
            }
    definitions["Scenario"]["properties"]["matrix"] = {
        "type": "object",
        "description": "Each key with a list of values, or with named variants.",
    }
    definitions["Scenario"]["properties"]["repeat"] = {
        "type": "integer",
        "minimum": 1,
        "description": "How many trials to make of it, each with a seed of its own.",
    }
    root["properties"]["defaults"] = _ref("Scenario")
    root["properties"]["scenarios"] = {
        "type": "array",
        "minItems": 1,
        "items": _ref("Scenario") | {"required": ["id"]},
    }
    return root | {"title": "vitalrig plan", "required": ["name", "scenarios"]}


def bench_schema() -> Schema:
    entries = list(dict.fromkeys(built_in().values()))
    root, _ = _definitions(Bench, *entries)
    third_party = {
        "properties": {"driver": {"not": {"enum": list(built_in())}}},
        "required": ["driver"],
    }
    root["properties"]["devices"]["additionalProperties"] = {
        "anyOf": [*(_ref(entry.__name__) for entry in entries), third_party]
    }
    return root | {"title": "vitalrig bench"}


def _definitions(top: type[BaseModel], *others: type[BaseModel]) -> tuple[Schema, Schema]:
    definitions = models_json_schema([(m, "validation") for m in (top, *others)])[1]["$defs"]
    root = definitions.pop(top.__name__)
    return {"$schema": GenerateJsonSchema.schema_dialect, **root, "$defs": definitions}, definitions


def _ref(name: str) -> Schema:
    return {"$ref": f"#/$defs/{name}"}
