"""The file that holds the arguments of a transfer suite's tuned rules."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Self

from femto_gym import InputError
from femto_gym.support.atomic import write_atomically
from femto_gym.support.text import naming, read_text
from femto_gym.support.versioned import dump_versioned, parse_versioned


@dataclass(frozen=True)
class TunedRules:
    """The names, with their arguments, that tuning gave a suite's rules.

    Attributes:
        once: By rule, the name that was fitted to all settings that are not held out.
        for_each: By rule and then by setting, the name that was fitted to that setting alone.
    """

    once: dict[str, str] = field(default_factory=dict)
    for_each: dict[str, dict[str, str]] = field(default_factory=dict)

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read the file. If there is none, no rule is tuned yet."""
        if not path.exists():
            return cls()
        with naming(path):
            return cls(**parse_versioned("tuned rules", read_text(path)))

    def write(self, path: Path) -> None:
        """Write the file, whole or not at all."""
        write_atomically(path, dump_versioned("tuned rules", asdict(self)))

    def name(self, rule: str, setting: str | None = None) -> str:
        """Return a rule's name as it was tuned for one setting, or by default for all."""
        name = self.once.get(rule) if setting is None else self.for_each.get(rule, {}).get(setting)
        if name is None:
            raise InputError(
                f"{rule} is not yet tuned for {setting or 'this suite'}; "
                "python -m benchmarks.suite_tuning does that"
            )
        return name
