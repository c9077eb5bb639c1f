#!/usr/bin/env bash
# A job on three hosts, which are network namespaces joined by TCP. One is cut off midway, and the job is resumed.
set -euo pipefail
# shellcheck source=tests/cluster/common.sh
source "$(dirname "$0")/common.sh"
install_packages iproute2
name=modal$$

end_hosts() {
  for n in 1 2 3; do
    ip netns pids "$name-$n" | xargs -r kill -KILL
  done
}
clean_up() {
  end_hosts
  for n in 0 1 2 3; do ip netns del "$name-$n"; done
  rm -rf "$scratch"
}
trap clean_up EXIT

# Namespace 0 is the switch, so this machine's own network is left alone.
ip netns add "$name-0"
ip -n "$name-0" link add switch up type bridge
for n in 1 2 3; do
  ip netns add "$name-$n"
  ip -n "$name-0" link add "port$n" up master switch type veth peer name eth0 netns "$name-$n"
  ip -n "$name-$n" address add "192.0.2.$n/24" dev eth0
  ip -n "$name-$n" link set eth0 up
  ip -n "$name-$n" link set lo up
done

cat >enter <<SCRIPT
#!/bin/sh
host=\$1
shift
exec ip netns exec "$name-\${host##*.}" unshare --uts --ipc sh -c "hostname host\${host##*.}; \$*"
SCRIPT
chmod +x enter
echo '{lmax: 500, method: direct, products: [gamma_prime, gram], checkpoint.seconds: 1, parallel.timeout: 10}' >in.yaml
run_job() {
  OMP_NUM_THREADS=1 UCX_TLS=tcp,self ./enter 192.0.2.1 timeout 120 mpiexec.mpich -launcher rsh \
    -launcher-exec "$scratch/enter" -iface eth0 -hosts 192.0.2.1,192.0.2.2,192.0.2.3 modal_kokkos in.yaml "$@"
}
ranks_have_ended() {
  for process in $(ip netns pids "$name-1") $(ip netns pids "$name-2"); do
    if [[ $(cat "/proc/$process/comm" 2>/dev/null) == modal_kokkos ]]; then return 1; fi
  done
}

run_job >first.log 2>&1 </dev/null &
await 120 test -e in.h5.checkpoint
ip -n "$name-0" link set port3 down
cut=$SECONDS
await 30 ranks_have_ended
say "the ranks on the other hosts ended $((SECONDS - cut)) s after the cut"
await 5 grep 'has not heard from rank 2' first.log
end_hosts
wait || true

ip -n "$name-0" link set port3 up
for n in 1 2 3; do ip -n "$name-$n" neighbour flush all; done
run_job >second.log </dev/null
grep 'resuming at' second.log
modal_kokkos in.yaml method=separable output=expected.h5 --quiet
require_same_result in.h5 expected.h5

say "short jobs must end as well"
for _ in {1..20}; do run_job lmax=50 --quiet </dev/null 2>>short.log; done
