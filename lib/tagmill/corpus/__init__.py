"""Readers of raw and labelled files, and their schemas."""
