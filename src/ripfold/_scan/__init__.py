"""Many queries against many targets, in two stages, on local cores or a cluster."""
