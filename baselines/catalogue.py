"""What a comparison knows of a problem before it plays an episode, and the list of problems."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, Generic

from baselines.episode import AnyEpisode, CompareOptions, Episode
from baselines.policies.names import BUILT_IN
from baselines.policies.protocol import Policy
from baselines.presentation import PRESENTATIONS, Presentation
from baselines.reference import Reference, TaskT
from femto_gym import InputError, Scenario
from femto_gym.core.sources import is_data
from femto_gym.core.task import Task

Algorithms = Mapping[str, Callable[..., object]]
"""Built-in policies by name. Each is a function from a decision's state to the decision."""

Ranges = Mapping[str, tuple[float, float]]
"""The low and the high end between which `tune` searches, by the name of a rule's argument."""

CATALOGUES: dict[type[Task], "Catalogue[Any]"] = {}
"""The catalogue of each problem. Deriving a `Catalogue` with a `task_type` adds one."""

TINY_SCENARIO = Scenario(n_users=4, n_stations=2)


class Catalogue(Generic[TaskT]):
    """A problem's built-in policies, and how its comparisons are set up and described.

    Deriving a class that sets `task_type` registers it, for that problem and for the problems
    derived from it. Every other member has a default.

    Attributes:
        task_type: The problem's `Task` class.
        algorithms: The built-in policies by name. Each is a function from the simulator's
            `decision_state` to a decision, or a class of such functions. Its further parameters
            can be set in its name, as in "greedy:gamma=3", and one called `rng` gets a generator.
        ranges: By a built-in policy's name, the arguments that `tune` fits, with their ranges.
            For a policy that is not listed, it fits every numeric argument around its default.
        reference_type: The `Reference` that gives the bounds. The default gives none.
        episode_type: The `Episode` that plays a policy and makes its row. The default steps the
            problem's simulator, reports the task's measures, and has no picture.
        presentation: The `Presentation` that gives the tables' columns, notes and plots, and
            names the policy that the others are tested against.
        plays_models_of: The names of other problems whose trained models can play this one.
        has_planners: Whether an object's `solve(state)` is preferred to its `predict`.
    """

    task_type: ClassVar[type[Task]]
    algorithms: ClassVar[Algorithms] = {}
    ranges: ClassVar[Mapping[str, Ranges]] = {}
    reference_type: ClassVar[type[Reference[Any, Any]]] = Reference
    episode_type: ClassVar[type[AnyEpisode]] = Episode
    presentation: ClassVar[type[Presentation]] = Presentation
    plays_models_of: ClassVar[tuple[str, ...]] = ()
    has_planners: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "task_type" in cls.__dict__:
            CATALOGUES[cls.task_type] = cls()
            PRESENTATIONS[cls.task_type.env_id] = cls.presentation(cls.task_type)
            for name in cls.algorithms:
                BUILT_IN.setdefault(name, {})[cls.task_type.name] = None

    def tasks(
        self, problem: type[Task], sources: Sequence[Mapping[str, Any]], settings: dict[str, Any]
    ) -> list[Task]:
        """Build a task for each source of networks that `compare` is given.

        Args:
            problem: The class of the tasks, which is `task_type` or derived from it.
            sources: The arguments that differ between the tasks, such as `{"network": network}`.
            settings: The arguments of `gym.make` that all the tasks share.
        """
        return [problem.from_arguments({**source, **settings}) for source in sources]

    def default_policies(self, tasks: Sequence[TaskT]) -> list[str]:
        """Name the policies, shipped agents included, that `femto compare` plays by default."""
        return list(self.algorithms)

    def pictured_policies(self, task: TaskT) -> list[str]:
        """Name the policies that `femto render` draws by default."""
        return self.default_policies([task])[:3]

    def revision(self, task: TaskT, name: str) -> int:
        """Count how often the built-in policy `name` has changed its choices on such a task.

        A sweep plays its stored cells of that policy again when the count rises.
        """
        return 0

    def settings(self, task: TaskT, options: CompareOptions) -> dict[str, Any]:
        """Return the values, by name, that a policy gets if it has parameters of those names."""
        return {}

    def fixed(self, options: CompareOptions) -> tuple[str, ...]:
        """Name the settings in which a model's training must not differ from the comparison."""
        return options.fixed

    def hindsight(self, policy: Policy) -> str:
        """Say why the policy cannot be played without knowing the future, or return ""."""
        return ""

    def decision(self, answer: object, state: object) -> object:
        """Check what a policy's function returned for a state, and turn it into a decision.

        Returns:
            What the rollout's `apply` takes, which by default is an action of the simulator.

        Raises:
            InputError: If the answer is not allowed in that state.
        """
        return answer

    def record(self, task: TaskT, options: CompareOptions) -> dict[str, Any]:
        """Return the task's settings that a report stores, as values that JSON can hold."""
        own = task.own_settings()
        return {
            name: value
            for name, value in task.arguments().items()
            if name in own and not is_data(value)
        }

    def details(self, task: TaskT, several: bool) -> list[str]:
        """Describe the task's settings in phrases, for the title of a table.

        `several` says that the table is about several files, of which `task` is the first.
        """
        return [f"{name} {value}" for name, value in self.record(task, CompareOptions()).items()]

    def tiny(self, task: TaskT) -> Task:
        """Shrink the task, so that a quick episode compiles its code before anything is timed."""
        # Other settings, such as given arrivals, may fit the task's own networks alone.
        kept = {name: task.setting(name) for name in (*task.model_settings, *task.action_settings)}
        return task.from_arguments({"scenario": TINY_SCENARIO, **kept})


def catalogue_of(task: Task | type[Task]) -> Catalogue[Any]:
    """Return the catalogue of a task's problem, or else of the nearest one that it derives from."""
    problem = task if isinstance(task, type) else type(task)
    for base in problem.__mro__:
        if base in CATALOGUES:
            return CATALOGUES[base]
    raise InputError(f"{task.env_id} has no Catalogue class, which a comparison needs")


def draw_episode(task: Task, options: CompareOptions, number: int = 0) -> AnyEpisode:
    """Draw the episode with this number of a comparison on the task."""
    catalogue = catalogue_of(task)
    settings = catalogue.settings(task, options)
    return catalogue.episode_type(task, options, number, catalogue.reference_type, settings)
