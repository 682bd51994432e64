"""The usual gender of given names, by which "Mrs. Roe" is Jane Roe and not John Roe."""

import functools
from pathlib import Path

import numpy as np

from tagmill.link.kb import find
from tagmill.link.names import FIRST, index_of, read_names
from tagmill.link.vocabulary import FEMININE, MASCULINE
from tagmill.text.tokens import as_strings

GIVEN_NAMES = Path(__file__).with_name("given_names.txt")
"""Women's names, a blank line, and men's."""


@functools.cache
def gender_index() -> np.ndarray:
    """Make an index from a given name's key to FEMININE or MASCULINE."""
    women, men = (part.split() for part in GIVEN_NAMES.read_text("utf-8").split("\n\n"))
    keys = np.ascontiguousarray(read_names(as_strings(women + men))["whole"])
    return index_of(keys, np.repeat([FEMININE, MASCULINE], [len(women), len(men)]))


def genders_of(names: np.ndarray) -> np.ndarray:
    """Give FEMININE, MASCULINE or 0 for each NAME."""
    index = gender_index()
    index = index[np.argsort(index[:, 0])]
    return np.maximum(find(index[:, 0], index[:, 1], names["forms"][:, FIRST]), 0)
