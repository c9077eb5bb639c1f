#!/usr/bin/env bash
# A Slurm job: one rank on each socket, with a thread on each of its cores. Adjust the counts to the machine.
#
#     sbatch slurm_job.sh planck.yaml method=direct late.modes=2001 primordial.modes=2001
#
# Two minutes before the time limit Slurm sends SIGTERM, on which the ranks write a checkpoint and end with status 1.
# Submitting the job again resumes it, on any number of nodes.
#
#SBATCH --job-name=modal
#SBATCH --nodes=16
#SBATCH --ntasks-per-node=2
#SBATCH --cpus-per-task=32
#SBATCH --time=01:00:00
#SBATCH --signal=TERM@120
set -euo pipefail

export OMP_NUM_THREADS=$SLURM_CPUS_PER_TASK OMP_PLACES=cores OMP_PROC_BIND=close
# MPICH speaks PMI-2; for Open MPI, set SLURM_MPI_TYPE=pmix.
srun --mpi="${SLURM_MPI_TYPE:-pmi2}" --cpus-per-task="$SLURM_CPUS_PER_TASK" modal_kokkos "${@:-planck.yaml}"
