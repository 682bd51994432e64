"""The error that a user can fix."""

import difflib
from collections.abc import Iterable


class TagmillError(ValueError):
    """Bad input or set-up. The message names the cause and the fix; the command line exits with 2."""


def unknown(what: str, value: str, choices: Iterable[str]) -> TagmillError:
    """The error for a name that is not among `choices`, with the nearest one suggested."""
    choices = sorted(choices)
    nearest = difflib.get_close_matches(value, choices, n=1)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    return TagmillError(f"Unknown {what} '{value}'.{hint} Choose from: {', '.join(choices)}.")
