"""From a case to a result: meshing, the choice of method, progress, checkpoints and the summary."""
