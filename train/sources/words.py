"""Settings as the words of a command, such as `load=0.5` or `speed_mps=[0.5,2]`."""

import json
import warnings

from baselines.policies.names import parse_value
from train.sources.options import pairs


def parse_setting(text: str) -> object:
    """Read a setting's value: JSON, a number such as `inf`, or else the text itself."""
    try:
        return json.loads(text)  # first, as parse_value would lower the case of names in a table
    except ValueError:
        return parse_value(text)


def setting_text(value: object) -> str:
    """Write a setting's value so that `parse_setting` reads it back."""
    if isinstance(value, str) and parse_setting(value) == value:
        return value
    return json.dumps(value, separators=(",", ":"))


def parse_settings(words: list[str] | None) -> dict[str, object]:
    """Read the NAME=VALUE words of --set."""
    return {name: parse_setting(text) for name, text in _last_of_each("--set", words).items()}


def parse_mix(words: list[str] | None) -> dict[str, list[object]]:
    """Read the NAME=VALUE,VALUE words of --mix. A value may be a list or a table."""
    return {
        name: [parse_setting(part) for part in _split_outside_brackets(text)]
        for name, text in _last_of_each("--mix", words).items()
    }


def _last_of_each(option: str, words: list[str] | None) -> dict[str, str]:
    texts = pairs(option, words)
    for word in words or ():
        name, _, text = word.partition("=")
        if text != texts[name]:
            warnings.warn(f"{option} names {name} again, so {word} is not used", stacklevel=1)
    return texts


def _split_outside_brackets(text: str) -> list[str]:
    parts, depth, start = [], 0, 0
    for index, character in enumerate(text):
        if character in "[{":
            depth += 1
        elif character in "]}":
            depth -= 1
        elif character == "," and depth == 0:
            parts.append(text[start:index])
            start = index + 1
    return [*parts, text[start:]]
