"""The messages' schema, and the names that it and a message hold."""

import json
from pathlib import Path

import jsonschema

DOCS = Path(__file__).resolve().parents[3] / "docs"
SCHEMA = json.loads((DOCS / "messages.schema.json").read_text())
VALIDATOR = jsonschema.Draft202012Validator(SCHEMA)


def declared(node):
    """Every field name in a schema."""
    if not isinstance(node, dict):
        return set()
    return set(node.get("properties", ())).union(*map(declared, node.values()))


def used(value):
    """Every field name in a message, but for the reasons of rejections."""
    if isinstance(value, list):
        return set().union(*map(used, value))
    if isinstance(value, dict):
        return set(value) | used([each for name, each in value.items() if name != "rejected"])
    return set()
