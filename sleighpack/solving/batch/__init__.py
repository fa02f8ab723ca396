"""Many problems at once: processes, saved answers, and the cluster."""
