"""Parallel composition: from a typed model to the flat tables that the compiled core runs."""
