"""From m0..m6 to states, in the paper's units: arrays in, frozen results out."""
