"""Features, the lattice, decoders, the model file and the tagger."""
