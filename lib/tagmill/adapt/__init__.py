"""Methods that move a model to a new domain."""
