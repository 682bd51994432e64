"""The configuration, and the stages that read, transform, gate and write."""
