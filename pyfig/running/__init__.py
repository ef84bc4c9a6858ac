"""Running a plan: batches on threads or a cluster, stopping, progress and checkpoints."""
