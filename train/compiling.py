"""A command says when it has to compile, as the wait would otherwise look like a hang."""

import logging
import sys

_log = logging.getLogger("femto_gym.compiling")  # by name, so that --help loads no numba


class _Notice(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print("femto:", record.getMessage(), file=sys.stderr, flush=True)


def say_when_compiling() -> None:
    """Have this process print a notice to standard error when it first compiles a kernel."""
    _log.handlers = [_Notice()]
    _log.propagate = False
    _log.setLevel(logging.INFO)


def is_notice_pending() -> bool:
    """Tell whether this process would print the notice of compiling, and has not done so yet."""
    return bool(_log.handlers) and _log.isEnabledFor(logging.INFO)
