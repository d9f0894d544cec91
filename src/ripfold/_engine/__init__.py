"""The recursions. They see arrays of weights, never nucleotides, files or terminals."""
