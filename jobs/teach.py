"""Have the configuration's teacher label a sample of the run's documents."""

from tagmill.cli.configured import run_job
from tagmill.pipeline.teach import teach

if __name__ == "__main__":
    run_job(teach)
