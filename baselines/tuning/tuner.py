"""`tune`: fit a rule's numeric arguments to one setting of an env, or to several at once."""

import math
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from statistics import geometric_mean

from baselines.catalogue import Ranges
from baselines.comparison import tasks_from
from baselines.policies.names import RuleName
from baselines.tuning.episodes import TuningEpisodes, TuningOptions
from baselines.tuning.rule import TunableRule
from baselines.tuning.search import ArgumentSearch, Point
from femto_gym import OFFLINE, InputError
from femto_gym.checks import whole_number
from femto_gym.core.registry import problem_named
from femto_gym.core.task import Task
from femto_gym.support.streams import Purpose, stream

TRIALS_PER_ARGUMENT = 30
MAX_TRIALS = 100_000


def tune(
    rule: object,
    *,
    env: str = OFFLINE,
    ranges: Ranges | None = None,
    over: Iterable[Mapping[str, object]] | None = None,
    episodes: int | None = None,
    trials: int | None = None,
    seed: int = 0,
    progress: Callable[[int, int], object] | None = None,
    **settings: object,
) -> RuleName:
    """Fit a rule's numeric arguments, and return a name with them that `compare` takes.

    Every trial plays the same episodes, which no seed of a comparison and no suite draws. On them,
    the result is never worse than the rule's defaults. docs/tuning.md explains the search.

    Args:
        rule: A built-in rule's name, "module:name", or a function or class. Arguments in the name,
            as in "mlb:free=true", stay fixed unless `ranges` names them.
        env: "offline", "online", "outage", "mobile", "traffic" or "offsets", or an env's id.
        ranges: (low, high) by argument. Built-in rules state their own, and for any other numeric
            argument a range is guessed from its default.
        over: Several settings, each a dict that is laid over `settings`. One set of arguments is
            then fitted to all, by the geometric mean of its results.
        episodes: The episodes of each setting (100), or the passes over given networks.
        trials: The most sets of arguments to try; by default 30 for each argument.
        seed: The seed of the episodes and of the search.
        progress: A function that is called with the number of trials done and the most.
        **settings: The arguments of `gym.make`, such as `preset` or `load`, or else `networks` or
            `traces` as in `compare`.

    Returns:
        A string such as "range-expansion:bias_db=8.5". Its attribute `arguments` holds the values.

    Raises:
        InputError: If an argument is unknown or out of range, or the rule has nothing to tune. An
            error of the rule under its defaults passes through.
    """
    problem = problem_named(env)
    several = [{}] if over is None else list(over)
    if not several or not all(isinstance(each, Mapping) for each in several):
        raise InputError("over must be a list of dicts of settings, with at least one")
    if not isinstance(ranges, Mapping | None):
        raise InputError(f"ranges must be a dict of (low, high) by argument, not {ranges!r}")
    tasks = [tasks_from(problem, {**settings, **each}) for each in several]
    return Tuner(rule, tasks, ranges or {}, episodes, trials, seed).run(progress)


class Tuner:
    """A rule and its episodes, checked and ready for the search.

    `settings` has a list of tasks for each setting. The other arguments are those of `tune`.

    Attributes:
        rule: The rule, with its arguments to fit.
        settings: Each setting's episodes.
        trials: The most sets of arguments to try.
        means: For the name of each trial that ran, its mean value in each setting.
    """

    def __init__(
        self,
        rule: object,
        settings: Sequence[Sequence[Task]],
        ranges: Ranges,
        episodes: int | None,
        trials: int | None,
        seed: int,
    ) -> None:
        self.rule = TunableRule(rule, settings[0][0], ranges)
        if trials is None:
            trials = TRIALS_PER_ARGUMENT * len(self.rule.dimensions)
        self.trials = whole_number("trials", trials, 2, MAX_TRIALS)
        self.settings = [
            TuningEpisodes(tasks, episodes, TuningOptions(seed, setting=index))
            for index, tasks in enumerate(settings)
        ]
        self.means: dict[str, list[float]] = {}
        self._seed = seed
        self._failures: list[Exception] = []

    def run(self, progress: Callable[[int, int], object] | None = None) -> RuleName:
        """Search, and return the best name. An error or Ctrl-C notes the best one so far."""

        def loss(point: Point) -> float:
            result = self._trial(point)
            if progress is not None:
                progress(len(self.means) + len(self._failures), self.trials)
            return result

        search = ArgumentSearch(loss, self.rule.dimensions, self.trials)
        try:
            best = search.run(self.rule.defaults, stream(Purpose.TUNING_SEARCH, self._seed))
        except BaseException as error:
            if self.means:
                so_far = min(self.means, key=lambda name: self._loss(self.means[name]))
                error.add_note(f"The best of {len(self.means):,} trials so far is {so_far}")
            raise
        if self._failures:
            first = self._failures[0]
            where = "".join(f" ({note})" for note in getattr(first, "__notes__", ()))
            warnings.warn(
                f"{len(self._failures):,} of {len(self._failures) + len(self.means):,} trials "
                f"failed and were passed over, which ranges can prevent; the first said: {first}"
                f"{where}",
                stacklevel=1,
            )
        return self.rule.named(best)

    def _trial(self, point: Point) -> float:
        """Play a point in every setting, and return its loss: infinity if the rule refuses it."""
        name = self.rule.named(point)
        try:
            means = [setting.mean(name) for setting in self.settings]
            if not all(map(math.isfinite, means)):
                raise InputError(f"policy {name} has a result that is not finite")
        except (ValueError, ArithmeticError, LookupError, AssertionError) as error:
            if not self.means:  # the defaults, which come first, must work
                raise
            self._failures.append(error.with_traceback(None))
            return math.inf
        loss = self._loss(means)
        self.means[name] = means
        return loss

    def _loss(self, means: Sequence[float]) -> float:
        """Combine the settings' means into a number of which less is better.

        Several give their geometric mean. It orders the trials as the geometric mean of their
        ratios to any one policy does, so that policy need not be played.
        """
        more_is_better = [setting.measure.more_is_better for setting in self.settings]
        if len(means) == 1:
            return -means[0] if more_is_better[0] else means[0]
        if min(means) <= 0:
            raise InputError("tuning over several settings needs results above 0, for their ratios")
        pairs = zip(means, more_is_better, strict=True)
        return geometric_mean(1 / mean if inverted else mean for mean, inverted in pairs)
