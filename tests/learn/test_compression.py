import numpy as np
import pytest

from tagmill.learn.compression import compress, decompress
from tagmill.learn.data.state import Result
from tagmill.learn.sparse import Rows


@pytest.mark.parametrize("width", [1, 3, 16, 33])
@pytest.mark.parametrize("count", [0, 1, 2, 5, 300])
def test_every_bit_comes_back(count, width):
    rng = np.random.default_rng([count, width])
    values = rng.choice(np.array([0.0, -0.0, 1.5, np.nan, np.inf, 1e-42], np.float32), (count, 2 * width))[:, ::2]
    name, (rows, loss, sent) = decompress(compress(("rule", Result(Rows(np.arange(count), values), 0.5, 7))))
    assert (name, loss, sent, rows.keys.tolist()) == ("rule", 0.5, 7, list(range(count)))
    assert rows.values.shape == values.shape and rows.values.tobytes() == values.tobytes()
    assert rows.keys.flags.writeable and rows.values.flags.writeable  # Or kernels would be compiled again.


def test_scores_that_all_types_share_are_sent_once():
    values = np.tile(np.random.default_rng(0).normal(size=(1000, 4)).astype(np.float32), 4)
    assert len(compress(Rows(np.arange(1000), values))) < 1000 * (8 + 16 + 2) + 1000
