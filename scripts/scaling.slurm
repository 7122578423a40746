#!/usr/bin/env bash
# Strong and weak scaling on 1, 2, 4, ... whole nodes. Submit it as:
#   sbatch [--account=A --partition=P --nodes=N] scripts/scaling.slurm MODEL [tarry's options]
# Set the tasks per node to a node's cores.
#SBATCH --job-name=tarry-scaling
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=32
#SBATCH --exclusive
#SBATCH --time=01:00:00
#SBATCH --open-mode=append
set -euo pipefail
model=${1:?give a model file}

# Load here the modules that tarry was built with, and a Python with matplotlib.

ranks=()
for ((nodes = 1; nodes <= SLURM_JOB_NUM_NODES; nodes *= 2)); do
  ranks+=($((nodes * SLURM_NTASKS_PER_NODE)))
done

# Unless it is told the nodes, srun spreads a small run over all those of the job.
launcher="srun --mpi=${SLURM_MPI_TYPE:-pmix} --nodes={nodes} --ntasks-per-node=$SLURM_NTASKS_PER_NODE"
launcher+=" --threads-per-core=1 --cpu-bind=cores -n"
study=("${TARRY:-tarry}" scale "$model" --ranks "${ranks[@]}"
  --ranks-per-node "$SLURM_NTASKS_PER_NODE" --launcher "$launcher")
"${study[@]}" --output "strong-$SLURM_JOB_ID.out" "${@:2}"
"${study[@]}" --output "weak-$SLURM_JOB_ID.out" --weak --keep "${KEEP:-domain}" "${@:2}"
