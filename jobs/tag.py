"""Tag the run's documents and stage their mentions."""

from tagmill.cli.configured import run_job
from tagmill.pipeline.tag import tag

if __name__ == "__main__":
    run_job(tag)
