"""The options for networks that the commands and sweep files share.

`--help` reads this file, so it imports femto_gym only where that is used.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

if TYPE_CHECKING:
    from agents.runs.settings import RunSettings
    from femto_gym.core.task import Task

Many = Parameter(consume_multiple=True)
FILE_OPTIONS = ("columns", "sheet", "encoding", "decimal")
TABLE_OPTIONS = ("quantity", "unit", "rows", "no_link", "repeats", "drop_unlinked", "variable")
SITE_OPTIONS = ("user_positions", "paths", "user_columns", "centre", "tier")
SCENARIO_OPTIONS = ("users", "stations", "access", "preset", "radius", "sites", *SITE_OPTIONS)
TIMING_OPTIONS = ("start_s", "max_gap_s", "absent")
ARRIVAL_OPTIONS = ("size_unit", "renumber", "arrival_columns", "arrival_options")
LISTED_FILES = ("network", "trace", "paths")  # a command may take several files of each


@Parameter(name="*", group="Networks")
@dataclass(frozen=True, kw_only=True)
class Sources:
    # The text under each field is its line in --help. None stands for an option that is not given.
    users: int | None = None
    "Number of users (50)."
    stations: int | None = None
    "Number of stations, the macro included (6). On a grid, --set n_sites or small_cells instead."
    access: str | None = None
    "open (the default) or closed."
    preset: str | None = None
    "paper (the default), 3gpp, uma, umi, inh or hetnet."
    radius: float | None = None
    "Radius in metres of the area (100), or with --centre of the district."
    set: Annotated[list[str] | None, Many] = None
    "Any other settings of the scenario or the env, as NAME=VALUE."
    like: Path | None = None
    "A run's folder, whose env, networks and settings are used. Other options win over them."
    env: str | None = None
    "offline (the default), online, outage, mobile, traffic or offsets, or the env's id."
    objective: str | None = None
    "makespan (the default), mean_wait or proportional_fair."
    csi_error_db: float | None = None
    "Standard deviation of the error on the gains that policies see."
    sites: Path | None = None
    "A table or GeoJSON file of base-station sites."
    user_positions: Path | None = None
    "A table of users for --sites; without it, --users are drawn."
    user_columns: Annotated[list[str] | None, Many] = None
    "As --columns, for --user-positions or --paths."
    centre: tuple[float, float] | None = None
    "Centre of a district of --sites, as LAT LON or X Y."
    tier: str | None = None
    "femto (the default) or macro, for sites that no column describes."
    network: Annotated[list[Path] | None, Many] = None
    "Network files: JSON, R||Cmax, or a table or array of links."
    paths: Annotated[list[Path] | None, Many] = None
    "Moving users for --sites: tables, or SUMO, ns-2, BonnMotion, GPX or GeoLife files."
    trace: Annotated[list[Path] | None, Many] = None
    "Moving users as logs of links, such as received powers, over time. Each is one trace."
    time_unit: str | float | None = None
    "Of their times: s, ms, us, ns, min, h, d, or a number of seconds."
    start_s: float | None = None
    "Seconds from their first row to frame 0. --set frame_s and n_frames say the rest."
    max_gap_s: float | None = None
    "The longest time between a user's rows that is bridged (5)."
    absent: str | None = None
    "leave (the default), drop, trim or hold, for users who come and go or have a longer gap."
    arrivals: str | None = None
    "The files that users ask for: a log of requests (time, user, size), or your own MODULE:NAME."
    size_unit: str | None = None
    "Of the log's sizes: bits, bytes, or a multiple such as kB."
    renumber: bool | None = None
    "Number the log's users from 0, for a network that has other users."
    arrival_columns: Annotated[list[str] | None, Many] = None
    "As --columns, for the log where another file takes that."
    arrival_options: Annotated[list[str] | None, Many] = None
    "The log's time_unit, sheet, encoding or decimal as NAME=VALUE, where another file takes those."
    quantity: str | None = None
    "What links are: time (the default), rate, power, sinr, loss, gain or efficiency."
    unit: str | None = None
    "Its unit: s, ms, us, ns; bps, kbps, Mbps, Gbps; dBm, dBW, W, mW; dB, linear."
    columns: Annotated[list[str] | None, Many] = None
    "Roles of columns by heading, pattern or position: links=WAP*, or user=A station=B value=C."
    no_link: Annotated[list[str] | None, Parameter(allow_leading_hyphen=True)] = None
    "The value that stands for no link, such as 100 or nan. It may be given again."
    repeats: str | None = None
    "mean or last, for a log with repeated links."
    drop_unlinked: bool | None = None
    "Leave out users who have no link."
    rows: str | None = None
    "Whether a table's rows are users or stations."
    sheet: str | None = None
    "The sheet of a workbook."
    variable: str | None = None
    "The variable of a .mat or .npz file."
    encoding: str | None = None
    "Code page of a text file that is not Unicode (cp1252)."
    decimal: str | None = None
    "The decimal mark, where a file leaves it in doubt."

    def __post_init__(self) -> None:
        """Take `--set network=FILE` for `--network FILE`, and likewise the other files."""
        for word in self.set or ():
            name, _, text = word.partition("=")
            is_file = text not in ("", "null") and not text.startswith(("[", "{"))
            if name in (*LISTED_FILES, "arrivals") and is_file and getattr(self, name) is None:
                from femto_gym.support.fields import set_fields

                others = [other for other in self.set or () if other != word]
                value = [Path(text)] if name in LISTED_FILES else text
                set_fields(self, set=others, **{name: value})

    def given(self, *names: str) -> dict[str, Any]:
        """Return the options that were set, out of `names` or else out of all."""
        chosen = names or [field.name for field in fields(self)]
        return {name: getattr(self, name) for name in chosen if getattr(self, name) is not None}

    @property
    def run(self) -> "RunSettings | None":
        """The settings of the run that `like` names."""
        if self.like is None:
            return None
        from agents.runs.folder import RECORD, stored_settings
        from train.sources.memory import read_once

        return read_once([self.like / RECORD], stored_settings, self.like)

    @property
    def problem(self) -> "type[Task]":
        """The problem that `env` names, or else the run's, or else the offline one."""
        from femto_gym import OFFLINE
        from femto_gym.core.registry import problem_named

        return problem_named(self.env or (self.run.env if self.run else OFFLINE))

    def for_readers(self, *names: str) -> dict[str, Any]:
        """Return the options of `names` that were set, as the readers of files take them.

        The roles of columns are words in a command, and a table in a sweep and for a reader.
        """
        options = self.given(*names)
        for name in options.keys() & {"columns", "user_columns", "arrival_columns"}:
            if not isinstance(words := options[name], Mapping):
                listed = words if isinstance(words, list) else str(words).split()
                options[name] = pairs(flag_of(name), listed)
                if len(options[name]) < len(listed):
                    reason = "gives a role twice; list its columns as ROLE=A,B"
                    raise _mistake(flag_of(name), reason)
        return options

    def refuse(self, names: Sequence[str], reason: str) -> None:
        """Raise InputError if one of the options in `names` was set. `reason` follows its flag."""
        if given := list(self.given(*names)):
            raise _mistake(flag_of(given[0]), reason)


OPTIONS = tuple(field.name for field in fields(Sources))


def kept_by_models(problem: "type[Task]") -> list[str]:
    """Return the settings that a comparison need not state, as each model knows its own.

    One is the order of the users. The objective is none, as it also says how a model is scored.
    """
    return [name for name in problem.model_settings if name not in OPTIONS]


def fixed_by(named: Collection[str], problem: "type[Task]") -> tuple[str, ...]:
    """Return the `named` settings that a model would otherwise take from its training.

    As the user has named them, they hold for every policy, or the policy is refused.
    """
    names = (*kept_by_models(problem), *problem.action_settings)
    return tuple(name for name in names if name in named)


def pairs(option: str, words: list[str] | None) -> dict[str, str]:
    """Split the NAME=VALUE words that follow `option`."""
    for word in words or ():
        if "=" not in word:
            raise _mistake(option, f"takes NAME=VALUE, not {word!r}")
    return dict(word.split("=", 1) for word in words or ())


def flag_of(name: str) -> str:
    """Return the flag of an option, such as --no-link for no_link."""
    return f"--{name.replace('_', '-')}"


def _mistake(option: str, reason: str) -> Exception:
    from femto_gym import InputError

    return InputError(f"{option} {reason}")
