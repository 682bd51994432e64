"""Adapt the model to recent days."""

from tagmill.cli.configured import run_job
from tagmill.pipeline.adapt import adapt

if __name__ == "__main__":
    run_job(adapt)
