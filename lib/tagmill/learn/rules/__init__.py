"""One file for each learner's update rule."""
