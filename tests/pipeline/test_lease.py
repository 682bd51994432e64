import time
from concurrent.futures import ThreadPoolExecutor

from tagmill.pipeline.lease import holding_lease


def test_writers_take_turns_even_past_the_lease(spark, tmp_path):
    events = []

    def write(name):
        with holding_lease(spark, str(tmp_path), lease=1.5):
            events.append(name)
            time.sleep(2 if len(events) == 1 else 0.1)
            events.append(name)

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(write, "abc"))
    assert events[::2] == events[1::2] and sorted(events[::2]) == list("abc")
    assert not list(tmp_path.iterdir())


def test_a_killed_writers_claim_lapses(spark, tmp_path):
    (tmp_path / "killed").touch()
    with holding_lease(spark, str(tmp_path), lease=0.3):
        assert not (tmp_path / "killed").exists()
