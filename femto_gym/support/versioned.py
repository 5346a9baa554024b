"""The JSON envelope of everything that we store: what it is, and its format version."""

import json
from collections.abc import Mapping
from typing import Any

from femto_gym.checks import InputError
from femto_gym.support.text import parse_json

# Raising one of these needs a migration in `parse_versioned` and a sample in tests/samples.
# An agent's version 2 only adds the key "network", so version 1 needs none. Its version 3 adds
# "trained_on", which agents/first_runs.py works out for the earlier ones.
# The settings in a run and a checkpoint of version 1 are migrated by agents/runs/migration.py.
VERSIONS = {
    "network": 1,
    "scenario": 1,
    "agent": 3,
    "run": 2,
    "checkpoint": 2,
    "results": 1,
    "suite": 1,
    "tuned rules": 1,
}


def envelope(kind: str, content: Mapping[str, Any], version: int | None = None) -> dict[str, Any]:
    """`version` may be an earlier one, where that can hold the content."""
    return {"format": f"femto-gym {kind}", "format_version": version or VERSIONS[kind], **content}


def dump_versioned(
    kind: str, content: Mapping[str, Any], indent: int | None = 2, version: int | None = None
) -> str:
    return json.dumps(envelope(kind, content, version), indent=indent, allow_nan=False) + "\n"


def parse_versioned(kind: str, text: str) -> dict[str, Any]:
    """The content inside the envelope."""
    content = parse_json(text, object_pairs_hook=_without_repeats)
    if not isinstance(content, dict) or content.pop("format", None) != f"femto-gym {kind}":
        raise InputError(f'not a femto-gym {kind}: it lacks "format": "femto-gym {kind}"')
    version = content.pop("format_version", None)
    if version not in range(1, VERSIONS[kind] + 1):
        raise InputError(
            f"format_version is {version!r}, and this release reads up to version "
            f"{VERSIONS[kind]}; a newer file needs a newer femto-gym"
        )
    return content


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for key, value in pairs:
        if key in content:
            raise InputError(f"the key {key!r} stands twice")
        content[key] = value
    return content
