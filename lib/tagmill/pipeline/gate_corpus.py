"""The gate that guards the corpus."""

from dataclasses import dataclass

from tagmill.pipeline.batch import Batch, store
from tagmill.pipeline.forget import apply_notices
from tagmill.pipeline.normalize import Normalized, normalize
from tagmill.pipeline.stage import stage
from tagmill.pipeline.state import Run
from tagmill.warehouse.outcome import Outcome


@dataclass(frozen=True)
class Stored:
    outcomes: list[Outcome]
    read: Normalized | None = None  # These two are not in format 1.
    batch: Batch | None = None  # As it is in the corpus.

    def normalized(self, run: Run) -> Normalized:
        return self.read or normalize.result(run)

    def staged(self, run: Run) -> Batch:
        return self.batch or self.normalized(run).staged(run)


@stage(normalize)
def gate_corpus(run: Run, read: Normalized) -> Stored:
    """Check the staged documents and, if they pass, add them to the corpus."""
    from tagmill.pipeline.gating import enforce
    from tagmill.pipeline.suites import documents_suite, ids_suite, sources_suite

    batch = read.staged(run)
    suites = [sources_suite(run, read.sources)]
    if read.days:
        documents = batch.as_written(run)
        suites += [documents_suite(documents), ids_suite(documents)]
    run.drop_notes("gate_corpus")
    apply_notices(run)
    details = [f"  {fault}" for source in read.sources.values() for fault in source.faults]
    if rejects := [f"    {each}" for source in read.sources.values() for each in source.some_rejects]:
        details += [f"Rejects, all of which are in {run.corpus.path}/_rejects/batch={run.date}:", *rejects]
    outcomes = enforce(run, "corpus", suites, details)
    return Stored(outcomes, read, store(run, batch) if read.days else batch)
