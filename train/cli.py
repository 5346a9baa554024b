"""The `femto` command. It imports the rest only once it is needed, so `--help` answers at once."""

import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib.metadata import version

from cyclopts import App, CycloptsError, Parameter

from train.compiling import say_when_compiling
from train.messages import say, show_warning
from train.sources.memory import forget_files

COMMANDS = {
    "demo": "Start here: compare the paper's algorithms, an agent and the optimum, with a picture.",
    "compare": "Compare policies with each other and with the optimum, on the same networks.",
    "bench": "Play your policies on a standard suite, and see their place among ours.",
    "solve": "Print one network's association.",
    "train": "Train an agent.",
    "tune": "Fit a rule's numeric arguments, on episodes that no comparison or suite plays.",
    "paper": "Run the paper's evaluation again, and judge its claims.",
    "sweep": "Run a grid of scenarios × policies × seeds. Run it again to go on after a stop.",
    "render": "Draw policies side by side on one network, or on one trace of moving users.",
}

app = App(
    name="femto",
    help="Associate users with base stations: compare policies, solve networks, train agents.",
    version=lambda: version("femto-gym"),
    default_parameter=Parameter(negative=()),
    suppress_keyboard_interrupt=False,
    result_action="return_value",
)
for _name, _summary in COMMANDS.items():
    app.command(f"train.commands.{_name}:{_name}", name=_name, help=_summary)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, by default with the process's arguments, and return its exit status.

    The status is 2 for a user's mistake, 130 for Ctrl-C, and 1 if a policy or a cell failed.
    """
    forget_files()  # of an earlier call in this process
    say_when_compiling()
    for output in (sys.stdout, sys.stderr):
        if isinstance(output, io.TextIOWrapper):
            output.reconfigure(errors="backslashreplace")  # for names that its encoding lacks
    try:
        with warnings.catch_warnings():
            warnings.showwarning = show_warning
            tokens = sys.argv[1:] if arguments is None else arguments
            status = app(tokens, exit_on_error=False, print_error=False)
            sys.stdout.flush()
            return int(status or 0)
    except BrokenPipeError:  # as under `femto ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt as interrupt:
        say("interrupted", interrupt)
        return 130
    except Exception as error:
        if (status := _explain(error)) is None:
            raise
        return status


def _explain(error: Exception) -> int | None:
    """Say what went wrong and return the exit status, unless the fault is our own."""
    from femto_gym.checks import InputError
    from femto_gym.support.extras import MissingExtraError
    from train.work.failures import OUT_OF_MEMORY, WorkFailedError, out_of_memory

    if isinstance(error, OSError) and error.filename:
        say(f"error: {error.filename}: {error.strerror}", error)
        return 2
    if isinstance(error, CycloptsError | InputError | MissingExtraError | OSError):
        say(f"error: {error}", error)
        return 2
    if isinstance(error, WorkFailedError):
        say(f"error: {error}", error)
        return 1
    if out_of_memory(error):
        say(f"error: {OUT_OF_MEMORY}", error)
        return 1
    return None
