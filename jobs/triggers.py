"""Count trigger words in the days that the run added to."""

from tagmill.cli.configured import run_job
from tagmill.pipeline.triggers import triggers

if __name__ == "__main__":
    run_job(triggers)
