"""The public functions, which check their arguments. Most do so before they import the engine."""
