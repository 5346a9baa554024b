"""An env's settings, which may change while it lives, as in a curriculum."""

import difflib
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, ClassVar

from gymnasium import spaces
from gymnasium.envs.registration import EnvSpec

from femto_gym.checks import InputError, check_known
from femto_gym.core.actions import action_kind_of
from femto_gym.core.sources import as_json, is_data
from femto_gym.core.task import PROBLEMS, Task
from femto_gym.scenario import SCENARIO_SETTINGS, Scenario


class Configurable:
    """What all envs share. Each setting is also an attribute."""

    task_type: ClassVar[type[Task]]
    env_id: str
    _spec: EnvSpec | None = None

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if (task := vars(cls).get("task_type")) is not None:
            cls.env_id = task.env_id
            add_attributes(cls, task)

    def _set_up(self, arguments: Mapping[str, Any]) -> None:
        self._arguments = dict(arguments)
        # TorchRL passes this to every env that it makes.
        if self._arguments.pop("frameskip", 1) != 1:
            raise InputError("frameskip must be 1: each step needs an action of its own")
        self._task = self._next_task = PROBLEMS[self.env_id].from_arguments(self._arguments)
        self._spaces = self._spaces_of(self._task)
        # A saved model keeps its observation space, and so these records of its training.
        self._marks = vars(self._spaces[1])
        self.feature_names: tuple[str, ...] = self._marks["feature_names"]
        self._label_the_space()

    @property
    def task(self) -> Task:
        """The settings of the episodes that are running."""
        return self._task

    @task.setter
    def task(self, task: Task) -> None:
        self.configure(
            **{name: task.setting(name) for name in task.model_settings} | task.arguments()
        )

    def configure(self, **settings: Any) -> None:
        """Change any of `gym.make`'s settings from the next reset on. The spaces cannot change."""
        self._arguments, self._next_task = self._with(settings)

    def _with(self, settings: Mapping[str, Any]) -> tuple[dict[str, Any], Task]:
        """The arguments and the task that these new settings would give."""
        check_known("setting", settings, self._task.settings())
        arguments = _merged(self._task, self._arguments, settings)
        task = self._task.from_arguments(arguments)
        if self._spaces_of(task) != self._spaces:
            names = ", ".join(settings)
            raise InputError(f"this {names} would change the env's spaces; make a new env for it")
        return arguments, task

    def _spaces_of(self, task: Task) -> tuple[spaces.Space[Any], spaces.Space[Any]]:
        """The action space, and the observation space with its `feature_names`."""
        actions, observations = task.spaces()
        if (kind := action_kind_of(actions)) is not task.action_kind:
            raise InputError(
                f"the action space of {task.env_id} holds {kind.description}, but its action_kind "
                f"is {task.action_kind.description}"
            )
        names = observations if isinstance(observations, spaces.Dict) else task.feature_names
        return actions, named(observations, names)

    @property
    def spec(self) -> EnvSpec | None:
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        # A spec must survive JSON, which networks and arrays among its arguments would not.
        if spec is not None:
            used = self._task.arguments()
            names = {name for name in spec.kwargs.keys() & used.keys() if is_data(used[name])}
            if names and "frame_s" in used:  # as lists, frames no longer tell their own pace
                names.add("frame_s")
            spec = replace(spec, kwargs=spec.kwargs | {name: as_json(used[name]) for name in names})
        self._spec = spec

    def _take_new_settings(self) -> None:
        if self._task is self._next_task:
            return
        self._task = self._next_task
        self._label_the_space()
        if (spec := self._spec) is not None:
            others = {
                name: spec.kwargs[name] for name in spec.kwargs.keys() - self._task.settings()
            }
            self.spec = replace(spec, kwargs=others | self._arguments)

    def _label_the_space(self) -> None:
        self._marks["made_for"] = self._task.for_model()

    def _refuse_near_miss(self, name: str, value: Any) -> None:
        """Gymnasium lets any new attribute be set on an env, but a misspelt setting is none."""
        if any(name in problem.own_settings() for problem in PROBLEMS.values()):
            warnings.warn(
                f"{name} is no setting of {self.env_id}, and changes nothing", stacklevel=3
            )
        for close in difflib.get_close_matches(name, self._task.settings(), n=1, cutoff=0.85):
            try:
                self._with({close: value})
            except InputError:
                return  # no value of that setting, so it is meant for something else
            raise InputError(f"unknown setting {name!r}; did you mean {close!r}?")


def named(space: spaces.Space[Any], names: Iterable[str]) -> spaces.Space[Any]:
    """Put `feature_names` on the space, where wrappers and saved models will keep them."""
    vars(space)["feature_names"] = tuple(names)
    return space


def _merged(task: Task, old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments that `gym.make` would need for the old settings with the new on top."""
    if new.keys() & task.sources:
        return {name: old[name] for name in task.settings_kept_with(new) if name in old} | dict(new)
    merged = {**old, **new}
    if isinstance(old.get("scenario"), Scenario):
        names = [name for name in new if name in SCENARIO_SETTINGS and name != "preset"]
        merged["scenario"] = old["scenario"].replace(**{name: merged.pop(name) for name in names})
    return merged


def _attribute(name: str) -> property:
    """The setting `name`, until the env is given an attribute of that name for another purpose."""

    def read(env: Configurable) -> Any:
        if name in vars(env):
            return vars(env)[name]
        return env._arguments.get(name) if name == "preset" else env._next_task.setting(name)

    def write(env: Configurable, value: Any) -> None:
        is_setting = "_spaces" in vars(env) and name in env._task.settings()
        if name in vars(env) or not is_setting or is_of_a_step(name, value):
            vars(env)[name] = value
            return
        try:
            env.configure(**{name: value})
        except InputError as refusal:
            if type(env).__module__.startswith("femto_gym."):
                raise
            # A subclass may use the name as it likes, but this may be a mistaken setting.
            old = getattr(env, name, None)
            if isinstance(old, str | int | float) and type(value) is type(old) and value != old:
                warnings.warn(f"{name} is kept as a plain attribute: {refusal}", stacklevel=2)
            vars(env)[name] = value

    return property(read, write, lambda env: vars(env).pop(name, None))


def is_of_a_step(name: str, value: Any) -> bool:
    """Whether this is an observation or a reward itself, and not the setting of that name."""
    return name in ("observation", "reward") and not isinstance(value, str)


def add_attributes(env: type, task: type[Task]) -> None:
    for name in task.settings():
        if not hasattr(env, name):
            setattr(env, name, _attribute(name))
