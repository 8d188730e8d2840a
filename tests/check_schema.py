"""Validates the specs in a folder against a schema, which must refuse a few slips."""

import json
import sys
from pathlib import Path

import jsonschema
import yaml

schema = json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))
jsonschema.Draft7Validator.check_schema(schema)
validator = jsonschema.Draft7Validator(schema)
specs = list(Path(sys.argv[2]).rglob("*.yaml"))
assert specs
for path in specs:
    validator.validate(yaml.safe_load(path.read_text(encoding="utf-8")))
for slip in [
    "ring: {energi: 1}",
    "cavities: {a: {mode: on}}",
    "fill: {every: 1.5}",
    "ring: {current: much}",
]:
    assert not validator.is_valid(yaml.safe_load(slip)), slip
