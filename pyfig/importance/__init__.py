"""Importance functions: numbers that grow toward the goal. A poor one costs time, and never shifts the mean."""
