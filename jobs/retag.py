"""Tag the days from --date to --through again. Follow it with gate_mentions and publish."""

from tagmill.cli.configured import run_job
from tagmill.pipeline.tag import retag

if __name__ == "__main__":
    run_job(retag, takes_model=True)
