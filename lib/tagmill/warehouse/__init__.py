"""Delta tables, quality gates and the model registry."""
