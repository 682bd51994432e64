"""The recipe of the embedded knowledge base. It needs the extra `gazetteers`, and the open tables in DATA/kb and DATA/world/kb,
and the text in DATA/raw. TAGMILL_DATA names that folder.

python -m recipes.default_kb

lib/tagmill/NOTICE credits the sources. A language model wrote known_names.csv and demonyms.txt for this project.
"""
