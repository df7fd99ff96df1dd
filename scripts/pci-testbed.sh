#!/usr/bin/env bash
# Boots a machine with two NUMA nodes, an IOMMU, and two NICs that a cable joins. It has no other network.
# Its shell is on standard input and output, and QEMU's monitor at FOLDER/monitor. It sees the host's /usr, read-only,
# and FOLDER as /lab. The NICs are 0000:81:00.0 and 0000:82:00.0, on node 1, and have no driver.
# Usage: scripts/pci-testbed.sh MODEL FOLDER      MODEL is a NIC of QEMU's, such as e1000e; `poweroff -f` ends it
set -euo pipefail
export PATH=$PATH:/usr/sbin:/sbin

fail() {
    printf 'error: %s\n' "$1" >&2
    exit 1
}

(($# == 2)) || fail "name a model of NIC and a folder, as in: $0 e1000e /tmp/lab"
model=$1
lab=$(realpath "$2")
cache=$(realpath -m "${CARGO_TARGET_DIR:-$(dirname "$0")/../target}/pci-testbed")
for program in qemu-system-x86_64 busybox depmod; do
    command -v "$program" >/dev/null || fail "$program is missing; run scripts/install-deps.sh pci"
done

# Debian's kernel is unpacked and not installed, and only the modules that the guest needs are kept.
fetch_kernel() {
    local work=$cache/work package version module
    rm -rf "$work"
    mkdir -p "$work/lists/partial" "$work/kernel" "$work/kept/modules"
    # Lists of its own need no root, and cannot be out of date.
    local apt=(-q -o "Dir::State::Lists=$work/lists" -o "Dir::Cache=$work")
    apt-get "${apt[@]}" update || true
    package=$(apt-cache "${apt[@]}" depends linux-image-amd64 | awk '$1 == "Depends:" { print $2; exit }')
    [[ $package ]] || fail "apt knows no linux-image-amd64; the testbed needs Debian's kernel package"
    (cd "$work" && apt-get "${apt[@]}" download "$package")
    dpkg-deb --extract "$work"/*.deb "$work/kernel"
    [[ -d $work/kernel/lib ]] || ln -s usr/lib "$work/kernel/lib"
    version=${package#linux-image-}
    depmod --basedir "$work/kernel" "$version"
    modprobe --dirname "$work/kernel" --set-version "$version" --config /dev/null --show-depends \
        --all virtio_pci 9pnet_virtio 9p vfio-pci vfio_iommu_type1 | awk '$1 == "insmod" { print $2 }' | sort -u |
        while read -r module; do cp "$module" "$work/kept/modules/"; done
    find "$work/kept/modules" -name '*.xz' -exec xz --decompress {} +
    cp "$work/kernel/boot/vmlinuz-$version" "$work/kept/vmlinuz"
    echo "$version" >"$work/kept/version"
    mv "$work/kept" "$cache/kernel"
    rm -rf "$work"
}

make_initramfs() {
    local root=$lab/initramfs
    mkdir -p "$root"/{busybox,dev,lab,proc,run,sys,tmp,usr,var,lib/modules}
    cp "$(command -v busybox)" "$root/busybox/"
    cp -r "$cache/kernel/modules" "$root/lib/modules/$(<"$cache/kernel/version")"
    # The fixes that Tandem prints begin with it.
    printf '#!/busybox/sh\nexec "$@"\n' >"$root/busybox/sudo"
    cat >"$root/init" <<'INIT'
#!/busybox/busybox sh
/busybox/busybox --install -s /busybox
export PATH=/busybox:/lab PS1=
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs dev /dev
depmod
modprobe -a virtio_pci 9pnet_virtio 9p vfio_iommu_type1
mount -t 9p -o trans=virtio,msize=512000,ro,cache=loose usr /usr
mount -t 9p -o trans=virtio,msize=512000 lab /lab
ln -s /usr/lib/x86_64-linux-gnu /lib/
ln -s /usr/lib64 /lib64
ln -s /run /var/run
cd /lab
stty -echo
echo "the testbed is up"
exec sh
INIT
    chmod +x "$root/init" "$root/busybox/sudo"
    (cd "$root" && find . | busybox cpio -o -H newc >"$lab/initramfs.cpio")
    rm -r "$root"
}

mkdir -p "$cache"
(
    flock 9
    [[ -d $cache/kernel ]] || fetch_kernel
) 9>"$cache/lock" >&2 </dev/null
make_initramfs >&2 </dev/null

machine=(-nodefaults -display none -no-reboot -accel tcg -cpu max -smp "2,sockets=2" -m 3G
    -machine "q35,kernel-irqchip=split" -device "intel-iommu,intremap=on,caching-mode=on"
    -device "pxb-pcie,id=bridge,bus_nr=0x80,numa_node=1,bus=pcie.0")
for index in 0 1; do
    machine+=(-object "memory-backend-ram,id=memory$index,size=1536M"
        -numa "node,nodeid=$index,cpus=$index,memdev=memory$index"
        -device "pcie-root-port,id=slot$index,bus=bridge,chassis=$((index + 1)),addr=$index"
        -netdev "hubport,id=end$index,hubid=0"
        -device "$model,id=nic$index,netdev=end$index,bus=slot$index,romfile=")
done
machine+=(-fsdev "local,id=usr,path=/usr,security_model=none,readonly=on,multidevs=remap"
    -fsdev "local,id=lab,path=${lab//,/,,},security_model=none"
    -device "virtio-9p-pci,fsdev=usr,mount_tag=usr,bus=pcie.0" -device "virtio-9p-pci,fsdev=lab,mount_tag=lab,bus=pcie.0")
exec qemu-system-x86_64 "${machine[@]}" -serial stdio -monitor "unix:${lab//,/,,}/monitor,server,nowait" \
    -kernel "$cache/kernel/vmlinuz" -initrd "$lab/initramfs.cpio" \
    -append "console=ttyS0 quiet loglevel=1 panic=-1 intel_iommu=on mitigations=off"
