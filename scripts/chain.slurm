#!/usr/bin/env bash
# One run in as many turns in the queue as it needs:
#   sbatch [--ntasks=N --time=T --account=A] scripts/chain.slurm MODEL FOLDER [tarry's options]
# Five minutes before each time limit the run writes a checkpoint, and the job requeues itself.
#SBATCH --job-name=tarry
#SBATCH --time=04:00:00
#SBATCH --signal=USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail
model=${1:?give a model file}
folder=${2:?give a folder for the results}
interrupted=4 # tarry's exit code

# Load here the modules that tarry was built with.

if [[ -e $folder/checkpoint.h5 ]]; then start=--restart; else start=--output; fi
code=0
srun --mpi="${SLURM_MPI_TYPE:-pmix}" "${TARRY:-tarry}" run "$model" "$start" "$folder" "${@:3}" ||
  code=$?

# scancel also interrupts the run, but then the job is no longer running.
if [[ $code -eq $interrupted &&
  $(squeue --noheader --jobs="$SLURM_JOB_ID" --format=%T) == RUNNING ]]; then
  # Unlike a new sbatch, this keeps the options of the first one's command line.
  scontrol requeue "$SLURM_JOB_ID"
fi
exit "$code"
