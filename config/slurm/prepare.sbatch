#!/bin/sh
# usage: sbatch prepare.sbatch MODEL [FLAG...] INPUT...
# The one step that holds all the data in memory. docs/cluster.md says how much to ask for.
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
