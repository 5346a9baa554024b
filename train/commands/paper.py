"""`femto paper`."""

from pathlib import Path
from typing import Annotated

from train.sources.options import Many, Sources


def paper(
    *,
    out: Path,
    runs: int = 250,
    policies: Annotated[list[str] | None, Many] = None,
    seed: int = 0,
    radius: float | None = None,
    gamma: float | None = None,
    max_time: float | None = None,
    set: Annotated[list[str] | None, Many] = None,
    force: bool = False,
    workers: int | None = None,
) -> None:
    """Run the paper's evaluation again, and judge its claims.

    Args:
        out: A folder for the figures, the CSV behind them, the run times and the verdicts. After a
            stop, the same command goes on from the runs that it holds.
        runs: Networks for each point. The paper has 10.
        policies: More policies for the same plots, such as exact, pretrained or MODULE:NAME.
        seed: Seed of the networks and of random policies.
        radius: Radius of the area in metres (100).
        gamma: Greedy's threshold (5).
        max_time: Randomized's threshold in seconds (the largest best time).
        set: Any other scenario settings, as NAME=VALUE.
        force: Start afresh, and replace files in --out.
        workers: Processes that share the runs (one for each core).
    """
    from baselines.reports.cautions import cautions_on_models
    from baselines.reports.output import rows_first
    from baselines.reports.tables import TextTable
    from femto_gym import InputError
    from femto_gym.checks import whole_number
    from femto_gym.support.atomic import write_together
    from femto_gym.support.importing import forget_modules
    from train.paper import verdicts
    from train.paper.experiment import BY_GAIN, POLICIES, Experiment
    from train.paper.files import FILES, plot_files, row_tables, table_files
    from train.sources.tasks import scenario_settings
    from train.terminal import print_table
    from train.work.resumable import played

    forget_modules()
    whole_number("runs", runs, 2, 10_000)
    settings = scenario_settings(Sources(radius=radius, set=set))
    if swept := sorted(settings.keys() & {"n_users", "access"}):
        raise InputError(f"{swept[0]} cannot be set: the paper sweeps it")
    named = {name: name for name in (*POLICIES, BY_GAIN, *(policies or ()))}
    if gamma is not None:
        named["greedy"] = f"greedy:gamma={gamma}"
    if max_time is not None:
        named["randomized"] = f"randomized:max_time={max_time}"
    record: dict[str, object] = {
        "runs": runs,
        "seed": seed,
        "gamma": gamma,
        "max_time": max_time,
        "scenario": settings,
    }

    experiment = Experiment.of(named, settings, runs, seed)
    with (
        played(experiment, workers, out, FILES, force) as table,
        rows_first(out, row_tables(table), replacing=FILES),
    ):
        by_reading = verdicts.by_reading(table)
        judged = verdicts.overall(by_reading)
        cautions = list(cautions_on_models(table))
        write_together(out, table_files(table, by_reading, judged, record, cautions))
        write_together(out, plot_files(table))

    found = judged[["claim", "verdict", "reading"]].to_numpy()
    rows = [[claim, verdicts.verdict_text(verdict, reading)] for claim, verdict, reading in found]
    notes = [verdicts.tally(judged), *cautions]
    print_table(TextTable(["Claim", "Verdict"], rows, notes), text_columns=2, width=160)
    print(f"From {runs} runs. The figures, their data and each verdict's interval are in {out}")
