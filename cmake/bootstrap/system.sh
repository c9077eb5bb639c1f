# shellcheck shell=bash
# System packages: install the missing ones with apt, or say what to install.

MODAL_CACHE=${MODAL_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/modal_kokkos}

say() { printf 'bootstrap: %s\n' "$*" >&2; }

fail() {
  say "$@"
  exit 1
}

readonly other_route="use the conda-forge environment cmake/environment.yml, or your own Kokkos (docs/building.md)"

has_apt() { command -v apt-get >/dev/null && command -v dpkg-query >/dev/null; }

# install_packages NAME...
install_packages() {
  local missing=() name as_root=()
  has_apt || fail "there is no apt here to install packages with: $other_route"
  for name in "$@"; do
    [[ $(dpkg-query -W -f='${db:Status-Status}' "$name" 2>/dev/null) == installed ]] || missing+=("$name")
  done
  ((${#missing[@]})) || return 0
  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null || ! { sudo -n true 2>/dev/null || sudo -v; }; then
      fail "not root, and sudo is not available. Either $other_route, or ask for: apt-get install ${missing[*]}"
    fi
    as_root=(sudo)
  fi
  say "installing ${missing[*]}"
  "${as_root[@]}" apt-get update -qq || say "some package lists could not be updated"
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# Prints the mirror that the system uses.
debian_mirror() {
  local mirror
  # shellcheck disable=SC2016 # apt expands these fields
  mirror=$(apt-get indextargets --no-release-info --format '$(RELEASE) $(REPO_URI)' |
    awk '$1 ~ /^(bookworm|trixie|stable|oldstable|oldoldstable)$/ && !found { print $2; found = 1 }')
  [[ -n $mirror ]] || fail "apt has no Debian mirror: $other_route"
  echo "$mirror"
}

# fetch_from_pool SHA256 PATH FILE
# Seeks PATH in the pool of each of apt's mirrors, where Debian keeps it under main and Ubuntu under universe. Only a
# file with that checksum is taken. This needs no root.
fetch_from_pool() {
  local mirror component
  has_apt || fail "there is no apt here to fetch sources with: $other_route"
  # shellcheck disable=SC2016 # apt expands this field
  for mirror in $(apt-get indextargets --no-release-info --format '$(REPO_URI)' | awk '!seen[$0]++'); do
    for component in main universe; do
      /usr/lib/apt/apt-helper -qq -o "APT::Sandbox::User=$(id -un)" download-file "${mirror%/}/pool/$component/$2" "$3" \
        "SHA256:$1" >/dev/null 2>&1 && return
    done
  done
  fail "none of apt's mirrors has $2 with the right checksum: $other_route"
}

# download_packages FOLDER PACKAGE...
# Downloads them from Debian 12's archive at the system's own mirror, non-free included. Sources, lists and cache are
# private to FOLDER, so this needs no root and leaves the system's configuration alone.
download_packages() {
  local folder=$1 mirror
  shift
  has_apt || fail "there is no apt here to fetch packages with: $other_route"
  mirror=$(debian_mirror)
  mkdir -p "$folder/lists/partial" "$folder/cache/archives/partial"
  echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror bookworm main non-free" \
    >"$folder/sources.list"
  local options=(-qq -o "Dir::Etc::sourcelist=$folder/sources.list" -o Dir::Etc::sourceparts=-
    -o "Dir::State::lists=$folder/lists" -o "Dir::Cache=$folder/cache" -o "APT::Sandbox::User=$(id -un)")
  (cd "$folder" && apt-get "${options[@]}" update && apt-get "${options[@]}" download "$@") >&2
}

# logged FILE COMMAND...: quiet unless the command fails.
logged() {
  local log=$1
  shift
  "$@" >>"$log" 2>&1 || {
    tail -n 40 "$log" >&2
    fail "'$*' failed; the whole output is in $log"
  }
}

# in_root FOLDER COMMANDS: runs them in a system that debootstrap has made. Its mounts end with them.
in_root() {
  # shellcheck disable=SC2016 # the inner shell expands them
  unshare --mount sh -ec '
    mount -t proc proc "$0/proc"
    mount --rbind /sys "$0/sys"
    mount --rbind /dev "$0/dev"
    chroot "$0" sh -ec "$1"' "$@"
}
