#!/usr/bin/env bash
# Wraps a built tandem in a Debian package for this system's release, which replaces any earlier one in FOLDER.
# Usage: scripts/package.sh TANDEM FOLDER      `make package` builds first
set -euo pipefail
umask 022

fail() {
    printf 'error: %s\n' "$1" >&2
    exit 1
}

(($# == 2)) || fail "name a built tandem and a folder for the package"
tandem=$(realpath -e "$1")
folder=$2
project=$(dirname "$0")/..
name='tandem-fabric'
version=$("$tandem" --version | cut -d ' ' -f 2 | sed 's/-/~/')
architecture=$(dpkg --print-architecture)

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
root=$work/debian/$name
share=$root/usr/share

# put FILE: standard input becomes that file.
put() { mkdir -p "$(dirname "$1")" && cat >"$1"; }

# drivers NAME...: the packages that hold these DPDK drivers. DPDK loads them as plugins, so no linker sees them.
drivers() {
    local driver
    for driver; do
        dpkg-query --search "/usr/*/librte_$driver.so.[0-9]*" | cut -d : -f 1 | sort -u ||
            fail "no installed package has DPDK's $driver driver; install libdpdk-dev"
    done
}

commas() { paste -s -d , | sed 's/,/, /g'; }

install -D --strip "$tandem" "$root/usr/bin/tandem"
"$tandem" man --out "$share/man/man1"
gzip -9n "$share"/man/man1/*.1
"$tandem" completions bash | put "$share/bash-completion/completions/tandem"
"$tandem" completions zsh | put "$share/zsh/vendor-completions/_tandem"
"$tandem" completions fish | put "$share/fish/vendor_completions.d/tandem.fish"
"$tandem" schema | put "$share/tandem/scenario.schema.json"
install -D -m 644 -t "$share/doc/$name" "$project"/{README.md,LICENSE-*}
install -D -m 644 -t "$share/doc/$name/docs" "$project"/docs/*.*
put "$share/doc/$name/copyright" <<EOF
Copyright The Tandem authors. You may use Tandem under the Apache License 2.0, which is in
/usr/share/common-licenses/Apache-2.0, or under the following, at your option.

$(<"$project/LICENSE-MIT")
EOF

# dpkg-shlibdeps works only inside a source package.
touch "$work/debian/control"
mkdir "$root/DEBIAN"
libraries=$(cd "$work" && dpkg-shlibdeps -O "$root/usr/bin/tandem" | sed -n 's/^shlibs:Depends=//p')
[[ $libraries == *librte-eal* ]] || fail "$1 was built without the system's DPDK; install libdpdk-dev and build again"
needed=$(drivers bus_{pci,vdev} mempool_{ring,stack} net_{af_packet,memif,null,pcap,ring,tap} | commas)
nics=$(drivers net_{bnxt,i40e,ice,mlx5} | commas)

put "$root/DEBIAN/control" <<EOF
Package: $name
Version: $version
Architecture: $architecture
Maintainer: ${DEBFULLNAME:-The Tandem authors}${DEBEMAIL:+ <$DEBEMAIL>}
Installed-Size: $(du -sk "$root/usr" | cut -f 1)
Depends: $libraries, $needed
Recommends: dpdk, $nics
Section: net
Priority: optional
Description: switching-fabric emulator, live on DPDK ports or in virtual time
 Tandem carries frames through ingress VOQs, egress credit schedulers and a
 multistage fabric, and sends each one at its modelled time.
EOF
(cd "$root" && find usr -type f -exec md5sum {} + | sort -k 2) >"$root/DEBIAN/md5sums"

mkdir -p "$folder"
rm -f "$folder/$name"_*.deb
dpkg-deb --root-owner-group --build "$root" "$folder/${name}_${version}_$architecture.deb"
