#!/bin/bash
#SBATCH --job-name=daskgamp-client
#SBATCH --cpus-per-task=1
#SBATCH --mem=2G
#SBATCH --time=12:00:00
#SBATCH --signal=B:TERM@120
#SBATCH --output=daskgamp-client-%j.log
#
# Runs a daskgamp command as a small job that submits its own workers, so that you can log out.
# With your Python environment active:
#
#   sbatch jobs/submit_slurm.sh run configs/table1.toml --cluster configs/clusters/slurm.toml
#
# Two minutes before this job's own time is up, it saves and cancels its workers. Submit it again to resume.

# exec lets SLURM's signal reach daskgamp.
exec daskgamp "$@"
