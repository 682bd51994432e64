"""Check the staged documents, and add them to the corpus."""

from tagmill.cli.configured import run_job
from tagmill.pipeline.gates import gate_corpus

if __name__ == "__main__":
    run_job(gate_corpus)
