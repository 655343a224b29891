"""One sampler a file: its settings, its Gibbs sweep and the way its states move forward."""
