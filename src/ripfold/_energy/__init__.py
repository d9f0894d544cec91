"""The energy model: parameters, options, and the energy of a given structure."""
