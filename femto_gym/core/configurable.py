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
from femto_gym.core.task import PROBLEMS, Spaces, Task
from femto_gym.scenario import SCENARIO_SETTINGS, Scenario


class Configurable:
    """The settings of a single, batched or parallel env. Each setting is also an attribute.

    Attributes:
        task_type: The problem that the env plays, which a subclass sets.
        env_id: The problem's id.
        feature_names: The names of the columns of an observation, or of its parts if it is a dict.
    """

    task_type: ClassVar[type[Task]]
    env_id: str
    feature_names: tuple[str, ...]
    _spec: EnvSpec | None = None

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "task_type" in cls.__dict__:
            cls.env_id = cls.task_type.env_id
            add_setting_attributes(cls, cls.task_type)

    def _set_up(self, arguments: Mapping[str, Any]) -> None:
        self._arguments = dict(arguments)
        # TorchRL passes this to every env that it makes.
        if self._arguments.pop("frameskip", 1) != 1:
            raise InputError("frameskip must be 1: each step needs an action of its own")
        self._task = self._next_task = PROBLEMS[self.env_id].from_arguments(self._arguments)
        self._spaces = self._spaces_of(self._task)
        # A saved model keeps its observation space, and so these records of its training.
        self._marks = vars(self._spaces[1])
        self.feature_names = self._marks["feature_names"]
        self._label_the_space()

    @property
    def task(self) -> Task:
        """The settings of the episodes that are running.

        Assigning a task replaces all the settings from the next reset on.
        """
        return self._task

    @task.setter
    def task(self, task: Task) -> None:
        arguments = task.arguments()
        check_known("setting", arguments, self._task.settings())
        self._next_task = self._task_from(arguments, changed=["task"])
        self._arguments = arguments

    def configure(self, **settings: object) -> None:
        """Change any of `gym.make`'s settings from the next reset on. The spaces cannot change."""
        check_known("setting", settings, self._task.settings())
        arguments = _merged(self._task, self._arguments, settings)
        self._next_task = self._task_from(arguments, changed=settings)
        self._arguments = arguments

    @property
    def spec(self) -> EnvSpec | None:
        """Gymnasium's record of how to make the env again, which follows the settings."""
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

    def _task_from(self, arguments: Mapping[str, Any], changed: Iterable[str]) -> Task:
        """Build the task of `arguments`, or blame the `changed` names if it needs other spaces."""
        task = self._task.from_arguments(arguments)
        if self._spaces_of(task) != self._spaces:
            names = ", ".join(changed)
            raise InputError(f"this {names} would change the env's spaces; make a new env for it")
        return task

    def _spaces_of(self, task: Task) -> Spaces:
        """Return the action space, and the observation space with its `feature_names`."""
        actions, observations = task.spaces()
        if (kind := action_kind_of(actions)) is not task.action_kind:
            raise InputError(
                f"the action space of {task.env_id} holds {kind.description}, but its action_kind "
                f"is {task.action_kind.description}"
            )
        names = observations if isinstance(observations, spaces.Dict) else task.feature_names
        return actions, with_feature_names(observations, names)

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

    def _is_step_result(self, name: str, value: object) -> bool:
        """Return whether `value` is an observation or a reward, and no setting of that name.

        Such a setting is a word. Where its default is None, it may also be None or a function.
        """
        if name not in ("observation", "reward") or isinstance(value, str):
            return False
        takes_a_function = getattr(type(self._task), name, "") is None
        return not (takes_a_function and (value is None or callable(value)))

    def _refuse_near_miss(self, name: str, value: object) -> None:
        """Raise InputError if a new attribute, which Gymnasium allows, is a misspelt setting."""
        if any(name in problem.own_settings() for problem in PROBLEMS.values()):
            warnings.warn(
                f"{name} is no setting of {self.env_id}, and changes nothing", stacklevel=3
            )
        closest = difflib.get_close_matches(name, self._task.settings(), n=1, cutoff=0.85)
        if not closest:
            return
        try:
            self._task_from(_merged(self._task, self._arguments, {closest[0]: value}), closest)
        except InputError:
            return  # it is no value of that setting, so it is meant for something else
        raise InputError(f"unknown setting {name!r}; did you mean {closest[0]!r}?")


class _SettingAttribute:
    """The attribute of an env that reads and changes one setting.

    A subclass or a wrapper may use the same name for its own ends, as in `self.reward = 0.5`. The
    name is a plain attribute of that env from then on.
    """

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, env: Configurable | None, owner: type) -> object:
        name = self._name
        if env is None:
            return self
        if name in vars(env):
            return vars(env)[name]
        return env._arguments.get(name) if name == "preset" else env._next_task.setting(name)

    def __set__(self, env: Configurable, value: object) -> None:
        name = self._name
        is_setting = "_spaces" in vars(env) and name in env._task.settings()
        if name in vars(env) or not is_setting or env._is_step_result(name, value):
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

    def __delete__(self, env: Configurable) -> None:
        vars(env).pop(self._name, None)


def add_setting_attributes(env_class: type, task_type: type[Task]) -> None:
    """Give a class of envs an attribute for each setting whose name it does not use already."""
    for name in task_type.settings():
        if not hasattr(env_class, name):
            setattr(env_class, name, _SettingAttribute(name))


def with_feature_names(space: spaces.Space[Any], names: Iterable[str]) -> spaces.Space[Any]:
    """Put `feature_names` on the space, where wrappers and saved models will keep them."""
    vars(space)["feature_names"] = tuple(names)
    return space


def _merged(task: Task, old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments that `gym.make` would need for the old settings with the new on top."""
    if new.keys() & task.sources:
        return {name: old[name] for name in task.settings_kept_with(new) if name in old} | dict(new)
    merged = {**old, **new}
    if isinstance(old.get("scenario"), Scenario):
        names = [name for name in new if name in SCENARIO_SETTINGS and name != "preset"]
        merged["scenario"] = old["scenario"].replace(**{name: merged.pop(name) for name in names})
    return merged
