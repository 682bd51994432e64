"""Arrays from task to task, as files that Spark's block service sends whole and Python maps.

A shuffle or a broadcast would copy, serialise and compress every byte several times. But Spark cannot compute these
files again, so a task that misses one raises StateLost on the driver.
"""

import json
import logging
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from py4j.protocol import Py4JJavaError
from pyspark import RDD
from pyspark.serializers import NoOpSerializer

from tagmill.learn.data.state import StateLost
from tagmill.spark.java import executor_object
from tagmill.spark.learning.mapped import read_mapped, write_mapped
from tagmill.spark.learning.resident import Resident
from tagmill.spark.workers import settle

log = logging.getLogger(__name__)

_LOST = "!"

Block = str
Task = Callable[[int, Any, list[Any]], tuple[Sequence[Any], Any]]
"""From a partition's number, its resident value and the values that it wanted, to its own and a note for JSON."""


class Lease:
    """The blocks that were made under it stay on the executors for as long as something refers to it."""

    def __init__(self, number: int) -> None:
        self.prefix = f"broadcast_{number}_tagmill"


class Sent(NamedTuple):
    lease: Lease
    blocks: list[list[Block]]  # by partition
    notes: list[Any]


class Exchange:
    def __init__(self, resident: Resident) -> None:
        """Tasks run beside its values."""
        self._resident, self._context = resident, resident.given.context
        self._java = executor_object(self._context, "learning/Exchange")
        self._leases: dict[weakref.ref[Lease], Any] = {}

    def run(self, task: Task, partitions: int, wanted: Sequence[Sequence[Block]], count: int) -> Sent:
        """On the first `partitions`, each of which sends `count` values. `wanted` is by partition, or one for all."""
        load = self._resident.load

        def work(number: int, given: Iterable[bytes]) -> Iterator[bytes]:
            paths = next(rest := iter(given)).split(b"\n")
            if paths[0].startswith(_LOST.encode()):
                yield from (paths[0], *rest)
                return
            values, note = task(number, load(number, rest), list(map(read_mapped, paths[count:])))
            for path, value in zip(paths[:count], values, strict=True):
                write_mapped(path, value)
            settle()
            yield json.dumps(note).encode()

        lease, context = self._lease(), self._context
        receive = self._java.receiving("\n".join(map(",".join, wanted)), lease.prefix, count)
        answers: RDD = RDD(self._resident.given._jrdd.mapPartitionsWithIndex(receive, True), context, NoOpSerializer())
        answers = answers.mapPartitionsWithIndex(work)
        answers._bypass_serializer = True  # type: ignore[attr-defined]
        chosen = context._gateway.new_array(context._gateway.jvm.int, partitions)  # type: ignore[union-attr]
        for at in range(partitions):
            chosen[at] = at
        sent = answers._jrdd.mapPartitionsWithIndex(self._java.sending(lease.prefix, count), True)
        found = [each.get(0).split("\n", 1) for each in sent.collectPartitions(chosen)]
        blocks = [
            [f"{lease.prefix}_{number}_{at} {address}" for at in range(count)]
            for number, (address, _) in enumerate(found)
        ]
        return Sent(lease, blocks, [json.loads(_unless_lost(note)) for _, note in found])

    def put(self, values: Iterable[Sequence[Any]]) -> Sent:
        """From the driver, as if a partition had sent each group."""
        lease = self._lease()

        def kept(name: str, value: Any) -> Block:
            write_mapped(path := self._java.scratch(name), value)
            return self._java.keep(name, path)

        blocks = [
            [kept(f"{lease.prefix}_{number}_{at}", value) for at, value in enumerate(group)]
            for number, group in enumerate(values)
        ]
        return Sent(lease, blocks, [])

    def get(self, block: Block) -> Any:
        return read_mapped(_unless_lost(self._java.fetch(block)))

    def free(self, everything: bool = True) -> None:
        for lease in [lease for lease in self._leases if everything or lease() is None]:
            self._leases.pop(lease).destroy()

    def _lease(self) -> Lease:
        """Blocks are named as pieces of an empty broadcast, so that destroying it deletes every copy everywhere."""
        self.free(everything=False)
        broadcast = self._context._jsc.broadcast(0)
        self._leases[weakref.ref(lease := Lease(broadcast.id()))] = broadcast
        return lease


def open_exchange(resident: Resident) -> Exchange | None:
    """None where Spark encrypts its files, or is a vendor's whose block manager differs."""
    try:
        return Exchange(resident) if resident.is_mapped else None
    except Py4JJavaError as error:
        log.warning("The driver will mix, since this Spark cannot pass weights on: %s", error.java_exception)
        return None


def _unless_lost(answer: str) -> str:
    if answer.startswith(_LOST):
        raise StateLost(
            f"Some of the weights could not be fetched from {answer[1:]}. "
            "If executors keep failing, give them more memory or disk, or train with more shards."
        )
    return answer
