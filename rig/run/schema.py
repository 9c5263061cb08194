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
            definition["properties"]["limits"] = _description(definition, "limits") | {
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
    root["properties"]["defaults"] = _ref("Scenario") | _description(root, "defaults")
    root["properties"]["scenarios"] = _description(root, "scenarios") | {
        "type": "array",
        "minItems": 1,
        "items": _ref("Scenario") | {"required": ["id"]},
    }
    return root | {"title": "vitalrig plan", "required": ["name", "scenarios"]}


def bench_schema() -> Schema:
    entries = list(dict.fromkeys(built_in().values()))
    root, definitions = _definitions(Bench, *entries)
    for definition in definitions.values():  # each entry narrows `driver`, which drops its help
        if driver := definition.get("properties", {}).get("driver"):
            driver.setdefault("description", "The kind of device, which decides the other keys.")
    third_party = {
        "properties": {
            "driver": {"not": {"enum": list(built_in())}, "description": "An installed driver."}
        },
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


def _description(definition: Schema, key: str) -> Schema:
    return {"description": definition["properties"][key].get("description", "")}


def _ref(name: str) -> Schema:
    return {"$ref": f"#/$defs/{name}"}
