"""What a path means, on the command line or in a configuration."""

import os
import re


def is_remote(path: str) -> bool:
    """Tell whether it has a scheme. One letter would be a Windows drive."""
    return re.match(r"\w{2,}:/", path) is not None


def locate(path: str, folder: str) -> str:
    """Make a path absolute. A relative one starts from `folder`."""
    return path if is_remote(path) else os.path.normpath(os.path.join(folder, os.path.expanduser(path)))


def model_path(name: str | None, folder: str = "") -> str | None:
    """Give None for the starter model, which is called `starter` unless a file in `folder` is."""
    return None if name == "starter" and not os.path.isfile(os.path.join(folder, name)) else name
