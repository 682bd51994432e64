"""The alias table of a knowledge base: keys of names, each with its candidates in order of their priors."""

import numpy as np
import pyarrow as pa

from tagmill.link.kb import ALIAS, IS_ACRONYM, IS_ALSO_TICKER, IS_HANDLE, IS_TICKER, PRIOR_UNIT, shift_for
from tagmill.link.names import ACRONYM, SAME, TITLED, read_names
from tagmill.link.ranking import MOST_CANDIDATES
from tagmill.link.sources.facts import LEAST_OWN

_MOST_SHORTENED = 2e6
"""A core has half its alias's prior, up to this: the user's "Phoenix Inc." must not hide the city."""
_SMOOTHING = 5
"""An alias's priors count as this many of Wikipedia's links."""
_PRIOR_PER_LINK, _LEAST_LINKED_PRIOR = 300, 10_000


def _stored(priors: np.ndarray) -> np.ndarray:
    return np.round(PRIOR_UNIT * np.log(np.clip(priors, 1e-9, 1e60)))


def keyed(names: pa.Array, rows: np.ndarray, kinds: np.ndarray, priors: np.ndarray, flags: np.ndarray) -> np.ndarray:
    """An ALIAS for each name, and after them one for each core that differs from its name."""
    read = read_names(names, kinds)
    aliases = np.zeros(len(rows), ALIAS)
    aliases["key"], aliases["entity"], aliases["prior"], aliases["flags"] = read["whole"], rows, _stored(priors), flags
    is_name = aliases["flags"] & (IS_HANDLE | IS_TICKER) == 0
    aliases["flags"][is_name & (read["marks"] & ACRONYM != 0)] |= IS_ACRONYM
    differs = is_name & (read["forms"][:, SAME] != read["whole"])
    differs &= (read["marks"] & TITLED == 0) | (read["words"] > 1)  # Colonel Sanders has no claim to "Sanders"
    cores = aliases[differs]
    cores["key"], cores["prior"] = (
        read["forms"][differs, SAME],
        _stored(np.minimum(priors[differs], _MOST_SHORTENED) / 2),
    )
    return np.concatenate([aliases, cores])


def _starts(*columns: np.ndarray) -> np.ndarray:
    """Whether each row of sorted columns differs from the one before."""
    differs = np.zeros(len(columns[0]), bool)
    differs[:1] = True
    for column in columns:
        differs[1:] |= column[1:] != column[:-1]
    return differs


def distinct(aliases: np.ndarray) -> np.ndarray:
    """The highest prior for each key and entity. A handle or ticker that is also the name must not hide the name."""
    is_signed = aliases["flags"] & (IS_HANDLE | IS_TICKER) != 0
    aliases = aliases[np.lexsort((-aliases["prior"], is_signed, aliases["entity"], aliases["key"]))]
    is_first = _starts(aliases["key"], aliases["entity"])
    kept = aliases[is_first]
    kept["flags"][np.cumsum(is_first)[~is_first & (aliases["flags"] & IS_TICKER != 0)] - 1] |= IS_ALSO_TICKER
    return kept


def with_anchors(aliases: np.ndarray, anchors: np.ndarray, links: np.ndarray, priors: np.ndarray) -> np.ndarray:
    """Share out each name's prior anew, as (links + k · former share) / (all links + k).

    The user's own entities, known by their `priors`, share among themselves, and so still win.
    """
    is_linked = np.isin(aliases["key"], anchors["key"]) & (aliases["flags"] & IS_HANDLE == 0)
    both = np.concatenate([aliases[is_linked], anchors])
    former = np.concatenate([np.exp(aliases["prior"][is_linked] / PRIOR_UNIT), np.zeros(len(anchors))])
    links = np.concatenate([np.zeros(is_linked.sum()), links])
    is_own = priors[both["entity"]] > LEAST_OWN / 2
    order = np.lexsort((both["entity"], is_own, both["key"]))
    pairs = np.flatnonzero(_starts(both["key"][order], both["entity"][order]))
    former, links = np.add.reduceat(former[order], pairs), np.add.reduceat(links[order], pairs)
    both, is_own = both[order[pairs]], is_own[order[pairs]]
    names = np.cumsum(_starts(both["key"], is_own)) - 1
    mass, total = np.bincount(names, former)[names], np.bincount(names, links)[names]
    shares = (links + _SMOOTHING * former / np.maximum(mass, 1e-9)) / (total + _SMOOTHING * (mass > 0))
    both["prior"] = _stored(shares * np.maximum(mass, (total > 0) * _LEAST_LINKED_PRIOR + _PRIOR_PER_LINK * total))
    return np.concatenate([aliases[~is_linked], both])


def arranged(aliases: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The most likely entities of each key in the file's order, and the buckets that find them."""
    aliases = aliases[np.lexsort((-aliases["prior"], aliases["key"]))]
    is_kept = np.ones(len(aliases), bool)
    is_kept[MOST_CANDIDATES:] = aliases["key"][MOST_CANDIDATES:] != aliases["key"][:-MOST_CANDIDATES]
    aliases, count = aliases[is_kept], 1 << max(int(is_kept.sum()) // 4, 1).bit_length()
    buckets = np.searchsorted(aliases["key"] >> shift_for(count) & count - 1, np.arange(count + 1))
    return aliases, buckets.astype(np.uint32)
