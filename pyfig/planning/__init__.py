"""Set-up: from a model, a property and the user's options to a plan."""
