"""Training of a model with hidden units: its weights as rows, the passes through its layers, and their mixing."""
