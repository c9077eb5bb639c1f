#!/usr/bin/env bash
# Unpacks the .deb and the tarball, and runs the main job from each. usage: packages.sh BUILD_FOLDER
set -euo pipefail
build=$(cd "$1" && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

dpkg -x "$build"/modal-kokkos_*.deb deb
mkdir tarball
tar -xf "$build"/modal-kokkos-*.tar.gz -C tarball --strip-components=1
for prefix in deb/usr tarball; do
  "$prefix/bin/modal_kokkos" "$prefix/share/modal_kokkos/planck.yaml"
  # The registers of AVX and AVX-512 must not appear.
  if find "$prefix" -type f -name 'libmodal.so*' -exec objdump -d {} + | grep -c '%[yz]mm' >/dev/null; then
    echo "$prefix needs a processor with AVX" >&2
    exit 1
  fi
done
