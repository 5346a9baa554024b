"""The one-line form of errors and warnings, which the command and its workers share."""

import sys


def say(message: str, error: BaseException | None = None) -> None:
    """Print a message to standard error as one line, with the error's notes on what was kept.

    Code to be copied, which ends a message after an empty line and is indented, keeps its lines.
    """
    text, gap, code = message.partition("\n\n    ")
    sentences = ". ".join([text, *getattr(error, "__notes__", ())])
    print("femto:", " ".join(sentences.splitlines()) + gap + code, file=sys.stderr)


def show_warning(message: Warning | str, *_: object, **__: object) -> None:
    """Print a warning without its place in the code, in place of `warnings.showwarning`."""
    say(f"warning: {message}")
