"""Train a model, unless the labelled data and settings are unchanged."""

from tagmill.cli.configured import run_job
from tagmill.pipeline.train import train

if __name__ == "__main__":
    run_job(train)
