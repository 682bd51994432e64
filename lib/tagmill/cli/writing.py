"""Checks on a file that a command will write, made before the work starts."""

import os
from collections.abc import Iterable

from tagmill.errors import TagmillError


def check_output(flag: str, path: str, inputs: Iterable[str]) -> None:
    if os.path.isdir(path):
        raise TagmillError(f"{path} is a folder. Give a file name to {flag}.")
    if os.path.isfile(path) and any(os.path.isfile(each) and os.path.samefile(each, path) for each in inputs):
        raise TagmillError(f"{path} is one of the inputs, and would be overwritten. Give another name to {flag}.")
