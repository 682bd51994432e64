"""Random runs, reruns, late files, forgets and compactions, with a kill or a pause at a random request to the store.

`pytest tests/faults/test_sequences.py --sequences 0:200` runs more. Ten sequences in a row share one warehouse.
"""

import datetime
import functools

from tagmill.errors import TagmillError
from tests.faults.store import WRITES
from tests.faults.world import FIRST_DAY, World

_IN_A_ROW = 10
# Where to strike, and about how many such requests each kind of action makes.
_REQUESTS = {
    WRITES: {"night": 150, "forget": 36, "compact": 60},
    r"(PUT|STORED) .*_delta_log/\d+\.json": {"night": 12, "forget": 12, "compact": 12},
    ".*": {"night": 900, "forget": 350, "compact": 450},
}


def pytest_generate_tests(metafunc):
    first, last = map(int, metafunc.config.getoption("sequences").split(":"))
    chains = [range(start, min(start + _IN_A_ROW, last)) for start in range(first, last, _IN_A_ROW)]
    metafunc.parametrize("seeds", chains, ids=lambda seeds: f"{seeds[0]}-{seeds[-1]}")


def draw_action(world, days):
    """Deliver what the action needs. Returns its kind, and a function of the driver that does it."""
    random = world.random
    stored = [each for each in world.documents if each.secret in world.keys and not each.is_gone]
    kind = random.choice(["night", "night", "forget", "forget", "compact"]) if stored else "night"
    if kind == "forget":
        document = random.choice(stored)
        document.is_gone = True
        return kind, lambda driver: world.forget(driver, document)
    if kind == "compact":
        return kind, world.compact
    if not days or random.random() < 0.4:
        days.append(FIRST_DAY + datetime.timedelta(len(days)))
    day = random.choice([days[-1], random.choice(days)])
    correctable = [path for path, (documents, _) in world.files.items() if documents[0].date]
    correctable = [path for path in correctable if path.parent.name in ("rows", str(day))]
    brings = random.choice(["tweets", "rows", *["correction"] * bool(correctable), *["notice"] * bool(stored)])
    if brings == "rows":
        world.deliver_rows(random.choice([None, *days[-2:]]))
    elif brings == "correction":
        world.correct(random.choice(correctable))
    else:
        tweets = [each for each in world.documents if each.source == "tweets"]
        deleted, retweeted = (random.sample(tweets, min(1, len(tweets))) for _ in range(2))
        world.deliver_tweets(day, [day, random.choice(days)], deleted if brings == "notice" else [], retweeted)
    return kind, lambda driver: world.night(driver, day)


def play(world, days):
    """One action meets a fault, and another driver may act before it recovers. Returns what happened, in words."""
    random = world.random
    first, second = random.sample([world.a, world.b], 2)
    kind, action = draw_action(world, days)
    work, at = functools.partial(action, first), random.choice(list(_REQUESTS))
    number, other = random.randint(1, _REQUESTS[at][kind]), None
    if is_kill := random.random() < 0.6:
        first.kill(work, at, number)
        if random.random() < 0.3:
            other, meanwhile = draw_action(world, days)
            meanwhile(second)
        if first.struck:
            action(second)
    else:
        with first.paused(work, at, number) as result:
            other, meanwhile = draw_action(world, days)
            meanwhile(second)
        try:
            result.result()
        except TagmillError as error:
            # The one way in which a run may harm another: rows of a forgotten document do not outlast a compaction.
            assert other == "compact" and "has cleared them" in str(error)
            action(second)
    world.check()
    if (kind, other) == ("compact", None) or (other == "compact" and not first.struck):
        world.check_erased()
    fault = f"{'killed' if is_kill else 'paused'} at {first.struck}" if first.struck else "undisturbed"
    return f"{kind} {fault.replace(str(world.out), '')}, beside {other}"


def test_after_recovery_the_tables_are_those_of_a_plain_model(spark, tmp_path, seeds):
    world, days = World(spark, tmp_path, seeds[0]), []
    for seed in seeds:
        print(f"sequence {seed}: {play(world, days)}", flush=True)
    world.compact(world.a)
    world.check()
    world.check_erased()
