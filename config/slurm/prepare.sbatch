#!/bin/sh
# usage: sbatch prepare.sbatch MODEL [FLAG...] INPUT...
# The stage join or finish, or without --stage all of prepare. These go through the whole map, and page what
# does not fit the node. docs/cluster.md says what they take.
#SBATCH --job-name=seamtile-prepare
#SBATCH --nodes=1
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --time=4:00:00
#SBATCH --requeue
model=$1
shift
exec "${SEAMTILE:-seamtile}" prepare --force --threads "$((SLURM_CPUS_ON_NODE < 256 ? SLURM_CPUS_ON_NODE : 256))" \
    --output "$model" "$@"
