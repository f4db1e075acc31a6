#!/bin/sh
#SBATCH --job-name=scanspline
#SBATCH --array=0-7
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=4
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --output=scanspline-%A-%a.log
#
# Takes the arguments of `scanspline batch`. Each task of the array does one shard:
#
#   job=$(sbatch --parsable --array=0-15 batch.sbatch scans --out-dir fits --tol 0.05)
#   sbatch --dependency="afterany:${job%%;*}" --wrap "scanspline merge fits"
#
# Set SCANSPLINE if the command is not on the PATH. After a time limit or a lost node, submit the same array again.
set -eu

# Where Slurm does not bind tasks to cores, each would otherwise take the whole node.
export RAYON_NUM_THREADS="${SLURM_CPUS_PER_TASK:-1}"
exec "${SCANSPLINE:-scanspline}" batch "$@"
