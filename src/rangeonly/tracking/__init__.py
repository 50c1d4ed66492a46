"""From a file of noisy ranges to an orbit: files, times, frames, forces and the arc fit."""
