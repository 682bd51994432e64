"""The watch list: the user's own names, found in the text after the tagger has run."""
