"""One open quantum system: its generator, steady state and heat currents."""
