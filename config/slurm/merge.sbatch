#!/bin/sh
# usage: sbatch merge.sbatch OUT FOLDER
# Fails, and leaves OUT as it was, if a part is missing, repeated or from another model.
#SBATCH --job-name=seamtile-merge
#SBATCH --cpus-per-task=1
#SBATCH --mem=2G
#SBATCH --time=4:00:00
#SBATCH --requeue
exec "${SEAMTILE:-seamtile}" merge --force --output "$1" -- "$2"/*.mbtiles
