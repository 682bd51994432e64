"""Training of a model with hidden units: the passes through its layers, the steps, and their mixing."""
