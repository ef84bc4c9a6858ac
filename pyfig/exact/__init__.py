"""Markov chains, solved."""
