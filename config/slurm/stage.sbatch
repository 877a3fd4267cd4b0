#!/bin/sh
# usage: sbatch --array=0-LAST stage.sbatch MODEL STAGE JOBS [FLAG...] INPUT...
# One job of the stage read, rank or guard. A task that dies can simply be run again.
#SBATCH --job-name=seamtile-stage
#SBATCH --cpus-per-task=1
#SBATCH --mem=2G
#SBATCH --time=4:00:00
#SBATCH --requeue
model=$1 stage=$2 jobs=$3
shift 3
exec "${SEAMTILE:-seamtile}" prepare --threads "${SLURM_CPUS_PER_TASK:-1}" --stage "$stage" \
    --shard "$SLURM_ARRAY_TASK_ID/$jobs" --output "$model" "$@"
