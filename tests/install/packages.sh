#!/usr/bin/env bash
# Runs the main job from the tarball, and from the .deb and the wheel in a new Debian 12 with no compiler.
# It needs root. usage: packages.sh BUILD_FOLDER
set -euo pipefail
# shellcheck source=cmake/bootstrap/system.sh
source "$(dirname "$0")/../../cmake/bootstrap/system.sh"
build=$(cd "$1" && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
install_packages debootstrap qemu-user

mkdir tarball
tar -xf "$build"/modal-kokkos-*.tar.gz -C tarball --strip-components=1
tarball/bin/modal_kokkos tarball/share/modal_kokkos/planck.yaml
say "on a processor without AVX"
env -u OPENBLAS_CORETYPE qemu-x86_64 -cpu Nehalem tarball/bin/modal_kokkos tarball/share/modal_kokkos/planck.yaml \
  lmax=150 late.modes=20 primordial.modes=20 method=sampled shapes=local

logged debootstrap.log debootstrap --variant=minbase --include=ca-certificates,python3-venv bookworm root "$(debian_mirror)"
cp /etc/ssl/certs/ca-certificates.crt root/etc/ssl/certs
cp "$build"/*.whl "$build"/*.deb root/tmp
"$MODAL_CACHE/wheel-tools/bin/python" -m pip download --quiet --only-binary :all: --python-version 3.11 \
  --dest root/tmp/wheels root/tmp/*.whl
in_root root '! command -v cc && ! command -v c++'

say "the wheel"
python3 -m zipfile --extract "$build"/*.whl unpacked
grep '^License-Expression: .*GPL' unpacked/*.dist-info/METADATA
grep -l 'GNU General Public' unpacked/*.dist-info/licenses/bundled/lib{fftw,healpix}*
time in_root root 'cd /tmp
  python3 -m venv venv
  venv/bin/pip install --quiet --no-index --find-links wheels modal-kokkos
  venv/bin/python -c "import modal_kokkos; print(modal_kokkos.run(shapes=[\"local\"], verbose=True))"
  touch empty.yaml
  venv/bin/modal_kokkos empty.yaml'

say "the .deb"
in_root root 'cd /tmp
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends ./*.deb >/dev/null 2>&1
  modal_kokkos /usr/share/modal_kokkos/planck.yaml'
