"""`femto tune`: fit a rule's numeric arguments, and print the name that has them."""

from typing import Annotated

from train.sources.options import Many, Sources


def tune(
    rule: str,
    /,
    *,
    ranges: Annotated[list[str] | None, Many] = None,
    over: Annotated[list[str] | None, Many] = None,
    episodes: int | None = None,
    trials: int | None = None,
    seed: int = 0,
    json: bool = False,
    sources: Sources = Sources(),  # noqa: B008
) -> None:
    """Fit a rule's numeric arguments, on episodes that no comparison or suite plays.

    The name with the best arguments is printed alone, so that it can follow --policies.

    Args:
        rule: A built-in rule or your own MODULE:NAME. Any :ARGUMENT=VALUE after it stays fixed.
        ranges: Where to search, as ARGUMENT=LOW,HIGH. Built-in rules state their own, and for
            yours they are guessed from the defaults.
        over: Several settings to fit one set of arguments to, each as "NAME=VALUE NAME=VALUE".
        episodes: Episodes of each setting (100), or passes over the files.
        trials: The most sets of arguments to try (30 for each argument).
        seed: Seed of the episodes and of the search.
        json: Print JSON with the arguments and the results, in place of the name.
    """
    import json as json_module
    from dataclasses import replace

    from baselines.tuning.tuner import Tuner
    from femto_gym.support.importing import forget_modules
    from train.reports.tuning import tuning_notes, tuning_record
    from train.sources.assumptions import say_assumptions
    from train.sources.idle import warn_of_idle_settings
    from train.sources.options import pairs
    from train.sources.tasks import all_tasks
    from train.terminal import note, progress_bar

    forget_modules()
    settings = [
        all_tasks(replace(sources, set=_laid_over(sources.set or [], words.split())))
        for words in over or [""]
    ]
    tuner = Tuner(rule, settings, _parse_ranges(ranges), episodes, trials, seed)
    warn_of_idle_settings(pairs("--set", sources.set), sources.problem, [rule])
    say_assumptions(settings[0])
    with progress_bar("Trials", tuner.trials) as advance:
        name = tuner.run(lambda done, _: advance(done))
    if json:
        print(json_module.dumps(tuning_record(tuner, name, over or [""]), indent=2))
        return
    print(name, flush=True)  # first, as the record plays one more policy, which may be slow
    for line in tuning_notes(tuner, tuning_record(tuner, name, over or [""])):
        note(line)


def _laid_over(shared: list[str], own: list[str]) -> list[str]:
    """Return the words of --set for one setting, whose `own` words win."""
    from train.sources.options import pairs

    named = pairs("--over", own)
    return [*(word for word in shared if word.partition("=")[0] not in named), *own]


def _parse_ranges(words: list[str] | None) -> dict[str, tuple[float, float]]:
    from baselines.policies.names import parse_value
    from femto_gym import InputError
    from train.sources.options import pairs

    ranges = {}
    for name, text in pairs("--ranges", words).items():
        match [parse_value(end) for end in text.split(",")]:
            case [int() | float() as low, int() | float() as high]:
                ranges[name] = low, high
            case _:
                raise InputError(f"--ranges takes ARGUMENT=LOW,HIGH, not {name}={text}")
    if len(ranges) < len(words or ()):
        raise InputError("--ranges names an argument twice")
    return ranges
