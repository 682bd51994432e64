"""What the watch list tells the linker: its entities, and its claim on each mention."""

import numpy as np

STRONG, WEAK, CONTEXT, EXCLUDE, SAME_AS = range(5)
"""What a term is to its entity. Names, aliases and handles are strong."""

LISTED = np.dtype(
    [
        ("twin", np.int64),  # the row that the knowledge base has for the same entity, or -1
        ("kind", np.int32),
        ("type", np.int32),  # its number among the list's types, or -1
        ("has_handles", np.bool_),
        ("is_man", np.bool_),
        ("is_junior", np.bool_),
        ("is_local", np.bool_),  # it may itself be a place, so its name never yields to one
    ],
    align=True,
)
"""An entity of the list. Its code is its row plus the number of the knowledge base's entities."""

NO_CLAIM = -1
BARRED, INSIDE, NAMED, SURE = range(4)
"""A claim is STRENGTHS times the entity's row, plus one of these. The mention is never that entity; it is if the longer
name that holds the listed one is its twin's; it is unless it stands for another person or a place; or it is."""
STRENGTHS = 4
