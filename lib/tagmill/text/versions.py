"""The versions of the tokenizer's rules. A model records its own, and keeps it for good."""

FIRST_TOKENIZER = 1
"""Made for English. Its limits on the length of a text and of a line count bytes."""
TOKENIZER = 2
"""Adds elision, Turkish suffixes, scripts without spaces and names such as COVID-19. Its limits count characters."""

ELIDED = "l d j m n s t c qu jusqu lorsqu puisqu quoiqu un all dall dell nell sull coll quest quell anch"
"""The French, Italian and Catalan words that version 2 parts from the word after their apostrophe."""
