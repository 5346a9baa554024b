"""What a comparison needs of a problem: its policies, its reference, and its rows."""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from baselines.policies.names import BUILT_IN
from baselines.policies.protocol import ModelEnv, Policy, Rollout, Start, play
from baselines.presentation import PRESENTATIONS, Presentation
from femto_gym import InputError, Scenario
from femto_gym.arrays import Floats
from femto_gym.checks import positive_number, real_number, whole_number
from femto_gym.core.simulator import single_info
from femto_gym.core.sources import is_data
from femto_gym.core.task import Task
from femto_gym.support.fields import set_fields
from femto_gym.support.streams import MAX_SEED, Purpose, episode_stream, stream

EPISODES: dict[type[Task], type["Episode"]] = {}


@dataclass(frozen=True)
class CompareOptions:
    """`compare`'s arguments that are no settings of the env."""

    seed: int = 0
    time_limit: float = 10
    tolerance: float = 0.0
    fixed: tuple[str, ...] = ()  # those of a model's settings that the user chose

    def __post_init__(self) -> None:
        set_fields(
            self,
            seed=whole_number("seed", self.seed, 0, MAX_SEED),
            time_limit=positive_number("time_limit", self.time_limit),
            tolerance=real_number("tolerance", self.tolerance, 0, 1e6),
        )

    @property
    def origin(self) -> str:
        """Where the episodes come from, for messages."""
        return f"seed {self.seed}"

    def episode_stream(self, episode: int) -> np.random.Generator:
        return episode_stream(self.seed, episode)


class SimulatorRollout(Rollout):
    """A decision is one step of the problem's simulator."""

    def __init__(self, task: Task, data: Any) -> None:
        self.task, self._data = task, data
        self.simulator: Any = task.started(data, 1, np.random.default_rng(0))

    def state(self) -> Any:
        return None if self.simulator.finished.item() else self.simulator.decision_state(0)

    def apply(self, decision: Any) -> None:
        self.simulator.step(decision)

    def outcomes(self) -> list[Any]:
        return [single_info(self.simulator.outcomes(np.arange(1)))]

    def env_for_model(self, trained_on: Task) -> ModelEnv:
        size = self.task.source.n_stations, self.task.n_links
        return ModelEnv(self.task.env_id, self.task.arguments(), self._data, size)


class Episode:
    """One episode of a comparison. Deriving a class with a `task_type` registers it for that
    problem, and for those derived from it. Only `bounds` has no default."""

    task_type: ClassVar[type[Task]]
    presentation: ClassVar[type[Presentation]] = Presentation
    algorithms: ClassVar[Mapping[str, Callable[..., Any]]] = {}  # its built-in policies
    versus: ClassVar[str] = ""  # the one that `femto compare` tests the others against
    plays_models_of: ClassVar[tuple[str, ...]] = ()  # other problems, by name
    has_planners: ClassVar[bool] = False  # whether an object's `solve` stands for its function

    def __init_subclass__(cls) -> None:
        if task := vars(cls).get("task_type"):
            EPISODES[task], PRESENTATIONS[task.env_id] = cls, cls.presentation(task)
            for name in cls.algorithms:
                BUILT_IN.setdefault(name, {})[task.name] = None

    def __init__(self, task: Any, options: CompareOptions, number: int = 0) -> None:
        self.task, self.options, self.number = task, options, number
        self.data = task.draw_whole(options.episode_stream(number), 1)

    @classmethod
    def tasks(
        cls, problem: type[Task], sources: Sequence[Mapping[str, Any]], settings: dict[str, Any]
    ) -> list[Task]:
        """A task for each source that `compare` is given, such as {"network": n}."""
        return [problem.from_arguments({**source, **settings}) for source in sources]

    @classmethod
    def default_policies(cls, tasks: Sequence[Any]) -> list[str]:
        """Every policy that applies, shipped agents included."""
        return list(cls.algorithms)

    @classmethod
    def pictured_policies(cls, task: Any) -> list[str]:
        return cls.default_policies([task])[:3]

    @classmethod
    def revision(cls, task: Any, name: str) -> int:
        """How often that built-in rule has changed for such a task, which outdates stored rows."""
        return 0

    @classmethod
    def settings(cls, task: Any, options: CompareOptions) -> dict[str, Any]:
        """What a policy's parameters of these names are filled with."""
        return {}

    @classmethod
    def fixed(cls, options: CompareOptions) -> tuple[str, ...]:
        """The settings in which no model may differ."""
        return options.fixed

    @classmethod
    def record(cls, task: Any, options: CompareOptions) -> dict[str, Any]:
        """The settings that a report stores."""
        given, own = task.arguments(), task.own_settings()
        return {name: given[name] for name in given if name in own and not is_data(given[name])}

    @classmethod
    def details(cls, task: Any, several: bool) -> list[str]:
        """For the title of a table, which may be about `several` files."""
        return [f"{name} {value}" for name, value in cls.record(task, CompareOptions()).items()]

    @classmethod
    def tiny(cls, task: Any) -> Task:
        """A task on which the same code is quickly played, so as to compile it."""
        small: Task = replace(task, source=Scenario(n_users=4, n_stations=2))
        return small

    @classmethod
    def bounds(cls, task: Any, data: Any, seconds: float) -> Floats:
        """For each of the episodes, what no policy's `Simulator.values` can beat."""
        raise NotImplementedError

    @classmethod
    def gap(cls, task: Any, values: Any, bounds: Any) -> Any:
        return values / bounds - 1

    @classmethod
    def hindsight(cls, policy: Policy) -> str:
        """Why the policy cannot be played without knowing the future, or nothing if it can."""
        return ""

    @staticmethod
    def decision(answer: Any, state: Any) -> Any:
        """From what a function returned for that state, checked."""
        return answer

    def rollout(self) -> Rollout:
        return SimulatorRollout(self.task, self.data)

    def play(self, label: str, policy: Policy) -> Any:
        """The policy's finished rollout."""
        with self.blaming(f"policy {label}"):
            return self._play(policy)

    def _play(self, policy: Policy) -> Rollout:
        play(policy, rollout := self.rollout(), self.start())
        return rollout

    def start(self) -> Start:
        rng = stream(Purpose.POLICY, self.options.seed, self.number)
        return Start(self.settings(self.task, self.options), rng)

    def cells(self, rollout: Any) -> dict[str, Any]:
        """The problem's own part of a finished rollout's row."""
        (outcome,), value = rollout.outcomes(), rollout.simulator.values().item()
        cells = {name: outcome[name] for name in self.task.measures if name in outcome}
        gap = self.gap(self.task, value, self.reference["lower_bound"])
        return cells | {"gap": gap} | self.reference

    @cached_property
    def reference(self) -> dict[str, Any]:
        """The cells that all policies share, such as bounds. Whatever takes solving belongs here,
        as a suite stores them."""
        return {"lower_bound": float(self.bounds(self.task, self.data, self.options.time_limit)[0])}

    @cached_property
    def network_id(self) -> str:
        """What statistics count as one sample."""
        content = b"".join(array.tobytes() for array in self._identity())
        return "n" + hashlib.sha256(content).hexdigest()[:12]

    @property
    def digest(self) -> float:
        """A number that tells it from other episodes. Unlike a hash, it hardly moves when another
        processor rounds the last digits otherwise."""
        sizes = np.abs(np.concatenate([np.ravel(array) for array in self._identity()]))
        logs = np.log(np.where(np.isfinite(sizes) & (sizes > 0), sizes, 1.0))
        return float((logs * np.cos(np.arange(len(logs)))).sum())

    def _identity(self) -> list[Any]:
        """Arrays that are the same only in episodes which are no independent samples."""
        return [np.array([self.options.seed, self.number])]

    def picture(self, rollouts: Mapping[str, Any], kind: str) -> bytes:
        """Finished rollouts side by side, as a file of that kind: png, pdf, svg or gif."""
        raise InputError(f"{self.task.env_id} has no picture")

    @contextmanager
    def blaming(self, culprit: str) -> Iterator[None]:
        """Say where an error arose. It keeps its type, so that callers can catch their own."""
        try:
            yield
        except Exception as error:
            where = f"{culprit} failed on episode {self.number} of {self.options.origin}"
            if isinstance(error, InputError):
                error.args = (f"{where}: {error}",)
            else:
                error.add_note(where)
            raise


def episode_type(task: Task | type[Task]) -> type[Episode]:
    for kind in (task if isinstance(task, type) else type(task)).__mro__:
        if kind in EPISODES:
            return EPISODES[kind]
    raise InputError(f"{task.env_id} has no Episode class, which a comparison needs")
