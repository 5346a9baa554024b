"""A suite of several settings, which shows whether a policy transfers from one to another."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from baselines.reference import Row
from baselines.suites.results import HELD_OUT, SETTING, TUNED_FOR_SETTING
from baselines.suites.setting import SuiteSetting
from baselines.suites.suite import Suite
from baselines.suites.tuned_rules import TunedRules
from femto_gym.core.task import Task
from femto_gym.support.fields import set_fields

TUNED_ONCE = " (tuned once)"
TUNED_FOR_EACH = " (tuned for each)"


@dataclass(frozen=True, kw_only=True)
class TransferSuite(Suite):
    """A suite whose episodes are of several settings of one problem.

    The problem's `Presentation` must have a `ratio`, by which the settings become comparable.

    Attributes:
        parts: The settings. Each is laid over the suite's own `settings`.
        tuned: The rules that are stored twice: with one set of arguments for all settings, and with
            a set for each. The file `tuned_path` holds those arguments.
        variants: The policies that are stored as they are. The problem's default ones are not.
        left_out: By label, the names of the settings that a stored policy cannot play.
    """

    parts: tuple[SuiteSetting, ...]
    tuned: tuple[str, ...] = ()
    left_out: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    episodes: int = field(init=False)

    def __post_init__(self) -> None:
        set_fields(self, episodes=sum(part.episodes for part in self.parts))

    @property
    def tasks(self) -> list[Task]:
        arguments = ({**self.settings, **part.settings} for part in self.parts)
        return [self.problem.from_arguments(each) for each in arguments]

    @property
    def titles(self) -> list[str]:
        return [f"{self.name}, in the setting {part.name}" for part in self.parts]

    @property
    def setting_of_episode(self) -> list[int]:
        """The settings take turns, so that a policy which fails in one of them fails early."""
        return [
            index
            for turn in range(max(part.episodes for part in self.parts))
            for index, part in enumerate(self.parts)
            if turn < part.episodes
        ]

    @property
    def policies(self) -> list[str]:
        tuned = [rule + way for rule in self.tuned for way in (TUNED_ONCE, TUNED_FOR_EACH)]
        return [*self.variants, *tuned]

    def plays(self, label: str, setting: int) -> bool:
        return self.parts[setting].name not in self.left_out.get(label, ())

    def name_behind(self, label: str, setting: int) -> str:
        for rule in self.tuned:
            if label == rule + TUNED_ONCE:
                return TunedRules.read(self.tuned_path).name(rule)
            if label == rule + TUNED_FOR_EACH:
                return TunedRules.read(self.tuned_path).name(rule, self.parts[setting].name)
        return label

    def setting_cells(self, label: str, setting: int) -> Row:
        part = self.parts[setting]
        knows_setting = any(label == rule + TUNED_FOR_EACH for rule in self.tuned)
        return {SETTING: part.name, HELD_OUT: part.held_out, TUNED_FOR_SETTING: knows_setting}

    @property
    def tuned_path(self) -> Path:
        """The file of the tuned rules' arguments."""
        return self.folder / f"{self.name}.tuned.json"

    @property
    def description(self) -> str:
        held_out = sum(part.held_out for part in self.parts)
        return f"{self.problem.env_id}: {len(self.parts)} settings, {held_out} of them held out"
