"""The public functions. They check their input before they import the engine, which takes time."""
