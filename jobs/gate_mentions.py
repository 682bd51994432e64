"""Check the staged mentions."""

from tagmill.cli.configured import run_job
from tagmill.pipeline.gates import gate_mentions

if __name__ == "__main__":
    run_job(gate_mentions)
