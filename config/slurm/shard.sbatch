#!/bin/sh
# usage: sbatch --array=0-LAST shard.sbatch MODEL SHARDS FOLDER
# A part appears in FOLDER only once it is whole, so a task that dies can simply be run again.
#SBATCH --job-name=seamtile-shard
#SBATCH --cpus-per-task=1
#SBATCH --mem=2G
#SBATCH --time=4:00:00
#SBATCH --requeue
exec "${SEAMTILE:-seamtile}" build --force --threads "${SLURM_CPUS_PER_TASK:-1}" \
    --shard "$SLURM_ARRAY_TASK_ID/$2" --output "$3/$SLURM_ARRAY_TASK_ID.mbtiles" -- "$1"
