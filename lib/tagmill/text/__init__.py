"""Tokens, sentences and word forms, as kernels over UTF-8 bytes."""
