"""Tagging and training on Spark DataFrames."""
