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
    read: Normalized
    batch: Batch  # As it is in the corpus.


@stage(normalize)
def gate_corpus(run: Run, read: Normalized) -> Stored:
    """Check the staged documents and, if they pass, add them to the corpus."""
    from tagmill.pipeline.gating import enforce
    from tagmill.pipeline.suites import documents_suite, ids_suite, sources_suite

    batch = read.batch
    suites = [sources_suite(run, read.sources)]
    if read.days:
        suites += [documents_suite(batch.as_written(run.staging)), ids_suite(batch.documents(run.staging))]
    run.drop_results("gate_corpus")
    apply_notices(run)
    details = [f"  {fault}" for source in read.sources.values() for fault in source.faults]
    if rejects := [f"    {each}" for source in read.sources.values() for each in source.some_rejects]:
        details += [f"Rejects, all of which are in {run.corpus.path}/_rejects/batch={run.date}:", *rejects]
    outcomes = enforce(run, "corpus", suites, details)
    return Stored(outcomes, read, store(run.corpus, run.staging, batch) if read.days else batch)
