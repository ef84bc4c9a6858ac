"""Sums of replications, and intervals that can be trusted."""
