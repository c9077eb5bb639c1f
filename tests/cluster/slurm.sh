#!/usr/bin/env bash
# inputs/slurm_job.sh under a Slurm of one node on loopback, through its time limit and on to its end.
set -euo pipefail
# shellcheck source=tests/cluster/common.sh
source "$(dirname "$0")/common.sh"
install_packages slurmctld slurmd slurm-client

export SLURM_CONF=$scratch/slurm.conf
cat >"$SLURM_CONF" <<CONFIGURATION
ClusterName=test
SlurmctldHost=$(hostname -s)(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/affinity
SelectType=select/cons_tres
SlurmdParameters=config_overrides
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
NodeName=node NodeHostname=$(hostname -s) NodeAddr=127.0.0.1 CPUs=2
PartitionName=all Nodes=node Default=YES State=UP
CONFIGURATION
mkdir state spool
slurmctld -D >slurmctld.log 2>&1 &
daemons=("$!")
slurmd -D -N node >slurmd.log 2>&1 &
daemons+=("$!")
trap 'scancel --user=root; kill "${daemons[@]}"; wait; rm -rf "$scratch"' EXIT
is_idle() { [[ $(sinfo --noheader --format=%t 2>/dev/null) == idle ]]; }
await 60 is_idle

# submit MINUTES: the signal comes two minutes before that.
submit() {
  sbatch --wait --nodes=1 --cpus-per-task=1 --time="$1" --output=job.log "$root/inputs/slurm_job.sh" in.yaml
}
echo '{lmax: 1200, method: direct, products: [gamma_prime, gram]}' >in.yaml
if submit 2; then fail "the job ended before its time limit"; fi
cat job.log
grep -q 'run the same input again' job.log
submit 60
grep '2 ranks' job.log
grep 'resuming at' job.log
modal_kokkos in.yaml method=separable output=expected.h5 --quiet
require_same_result in.h5 expected.h5
