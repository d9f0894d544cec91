"""From a pair of strands and a model, through the engine, to results."""
