"""Stacks at scale: stretches, their tasks, and checkpoints."""
