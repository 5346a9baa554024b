"""`femto demo`."""

from pathlib import Path

_POLICIES = {
    "exact": "The proven optimum",
    "pretrained-2": "A trained agent",
    "sf": "The paper's sequential fixing",
    "rounding": "The paper's rounding of the LP",
    "greedy": "The paper's greedy algorithm",
    "randomized": "The paper's randomized algorithm",
    "selfish": "Each user takes its fastest link",
}
_PICTURED = ("selfish", "pretrained-2", "exact")
_NETWORKS = 50


def demo(*, out: Path = Path("demo.png"), force: bool = False) -> None:
    """Start here: compare the paper's algorithms, an agent and the optimum, with a picture.

    Args:
        out: The picture, as .png, .pdf or .svg.
        force: Replace --out.
    """
    from baselines.catalogue import draw_episode
    from baselines.episode import CompareOptions
    from baselines.reports.output import claim
    from baselines.reports.quantities import percent
    from baselines.reports.tables import TextTable
    from baselines.summary import averages
    from femto_gym.checks import one_of
    from femto_gym.support.atomic import write_atomically
    from train.policies import play
    from train.reports.title import title
    from train.sources.options import Sources
    from train.sources.tasks import one_task
    from train.terminal import print_table
    from train.work.plan import Plan, as_data
    from train.work.resumable import played

    kind = one_of("the ending of --out", out.suffix.lower(), (".png", ".pdf", ".svg"))
    claim([out], force=True)
    task = one_task(Sources())
    options = CompareOptions()
    plan = Plan({name: name for name in _POLICIES}, as_data([task]), _NETWORKS, options)
    with played(plan, 1, None, (), False) as table:
        means = averages(table).sort_values("gap")
    rows = [
        [
            str(name),
            _POLICIES[str(name)],
            f"{1000 * row.makespan:.2f} ± {1000 * row.makespan_ci:.2f}",
            percent(row.gap),
            percent(row.gap_median),
        ]
        for name, row in means.iterrows()
    ]
    header = ["Policy", "What it is", "Makespan (ms)", "Mean gap", "Median gap"]
    notes = [
        "The makespan is the time at which the last download ends. Gaps are to the optimum.",
        f"Means over {_NETWORKS} networks, ± a 95% interval.",
    ]
    print(title(task, []))
    print_table(TextTable(header, rows, notes), text_columns=2)

    episode = draw_episode(task, options)
    picture = episode.picture(dict(play(episode, name) for name in _PICTURED), kind[1:])
    is_unchanged = out.exists() and out.read_bytes() == picture  # as when the demo is run again
    claim([out], force or is_unchanged)
    write_atomically(out, picture)
    print(f"\n{out} shows the first network. For more policies and measures, run femto compare.")
