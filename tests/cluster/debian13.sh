#!/usr/bin/env bash
# The last commit in a new Debian 13: bootstrap.sh as it is, and then the tests with Clang and Open MPI. It needs root.
set -euo pipefail
# shellcheck source=tests/cluster/common.sh
source "$(dirname "$0")/common.sh"
trap 'rm -rf --one-file-system "$scratch"' EXIT
install_packages debootstrap

logged debootstrap.log debootstrap --variant=minbase --include=ca-certificates trixie debian "$(debian_mirror)"
cp /etc/ssl/certs/ca-certificates.crt debian/etc/ssl/certs
git clone --quiet "$root" debian/modal
cat >debian/steps.sh <<'STEPS'
set -euo pipefail
cd /modal
export HOME=/root MODAL_CACHE=/cache
apt-get update -qq
./bootstrap.sh run
source cmake/bootstrap/system.sh
install_packages clang libomp-dev libopenmpi-dev openmpi-bin
# The tests start more ranks than there may be cores, with threads of their own.
echo 'localhost slots=8' >/hosts
export PRTE_MCA_prte_default_hostfile=/hosts PRTE_MCA_hwloc_default_binding_policy=none OMPI_MCA_btl=self,sm
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
export CC=clang CXX=clang++
rm -rf /cache/kokkos-*
cmake -S . -B build-clang -GNinja -DMODAL_WERROR=ON -DMPI_EXECUTABLE_SUFFIX=.openmpi \
  -DMPIEXEC_EXECUTABLE=/usr/bin/mpiexec.openmpi "-DCMAKE_PREFIX_PATH=$(./bootstrap.sh kokkos)"
cmake --build build-clang --parallel "$(nproc)"
ctest --test-dir build-clang --output-on-failure
STEPS
in_root debian 'bash /steps.sh'
