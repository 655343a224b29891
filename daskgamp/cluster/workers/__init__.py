"""Getting workers: on this machine, from a scheduler, or from an HPC queue."""
