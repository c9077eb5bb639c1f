#!/usr/bin/env bash
# A Slurm job: one rank on each socket, with a thread on each of its cores. Adjust the counts to the machine.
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
srun --cpus-per-task="$SLURM_CPUS_PER_TASK" modal_kokkos planck.yaml method=direct late.modes=2001 primordial.modes=2001
