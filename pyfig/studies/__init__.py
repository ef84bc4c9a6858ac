"""Many estimates at once: comparisons, sweeps and plots."""
