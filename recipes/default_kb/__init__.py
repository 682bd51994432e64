"""The recipe of the embedded knowledge base. It needs the extra `gazetteers`, and the folders kb, world/kb and raw of
the public data that TAGMILL_DATA names.

python -m recipes.default_kb

lib/tagmill/NOTICE credits the sources. A language model wrote known_names.csv and demonyms.txt for this project.
"""
