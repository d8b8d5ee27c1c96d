#!/bin/bash
# Usage: unpack.sh FOLDER [MIRROR]
#
# Leaves a kernel, an initramfs and a disk of Debian 12 for arm64 in FOLDER. No arm64 program runs on the host:
# the disk's /second-stage finishes the installation, inside the guest. MIRROR defaults to the first that apt uses.
set -euo pipefail
cd "$1"
suite=bookworm
# shellcheck disable=SC2016
mirror=${2:-$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)}
[[ -n $mirror ]] || { echo "apt knows no Debian mirror. Name one." >&2 && exit 2; }
rm -rf root kernel initramfs apt

debootstrap --foreign --arch arm64 --variant minbase --include systemd-sysv,udev,kmod,python3,sqlite3 \
    $suite root "$mirror" >debootstrap.log

# The kernel is only unpacked, since its own scripts would spend many minutes on an initramfs.
mkdir -p apt/lists/partial initramfs/{bin,dev,modules,root}
touch apt/status
echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $suite main" >apt/sources.list
apt=(-qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o APT::Sandbox::User=root -o Dir::Etc::SourceParts=-
    -o Dir::State="$PWD/apt" -o Dir::State::status="$PWD/apt/status" -o Dir::Cache="$PWD/apt"
    -o Dir::Etc::SourceList="$PWD/apt/sources.list")
apt-get "${apt[@]}" update
package=$(apt-cache "${apt[@]}" depends linux-image-arm64 | sed -n 's/ *Depends: //p')
version=${package#linux-image-}
(cd apt && apt-get "${apt[@]}" download "$package" busybox-static)
for deb in apt/*.deb; do dpkg-deb --extract "$deb" kernel; done
cp "kernel/boot/vmlinuz-$version" vmlinuz
depmod -b kernel "$version"

modules() { modprobe -d "$PWD/kernel" -S "$version" --show-depends -a "$@" | awk '/^insmod/ && !seen[$2]++ {print $2}'; }
number=10
for module in $(modules crc32c_generic ext4 virtio_pci virtio_blk virtio_net virtio_console); do
    cp "$module" "initramfs/modules/$((number++)).ko"
done
# These are left for udev and systemd to load, as on a board.
for module in $(modules xhci_pci ftdi_sio cdc_acm); do install -D -m 644 "$module" "root/usr/${module#"$PWD"/kernel/}"; done
cp "kernel/lib/modules/$version"/modules.{order,builtin*} "root/usr/lib/modules/$version"
depmod -b root/usr "$version"

cp kernel/bin/busybox initramfs/bin
cat >initramfs/init <<'END'
#!/bin/busybox sh
/bin/busybox --install -s /bin
mount -t devtmpfs dev /dev
for module in /modules/*; do insmod "$module"; done
ip link set eth0 up && ip address add 10.0.2.15/24 dev eth0
mount -t ext4 /dev/vda /root
mount --move /dev /root/dev
exec switch_root /root "${first:-/sbin/init}"
END
chmod +x initramfs/init
(cd initramfs && find . | cpio --quiet -o -H newc) >initrd

cat >root/second-stage <<'END'
#!/bin/bash
export PATH=/usr/sbin:/usr/bin
/debootstrap/debootstrap --second-stage && {
    echo board >/etc/hostname
    rm -f /var/cache/apt/archives/*.deb
    systemctl enable harness-shell
    systemctl mask getty.target apt-daily.timer apt-daily-upgrade.timer dpkg-db-backup.timer e2scrub_reap.service
    echo "The second stage is done."
}
sync
mount -t proc proc /proc
echo o >/proc/sysrq-trigger
sleep 60
END
chmod +x root/second-stage
install -D -m 644 /dev/stdin root/etc/dpkg/dpkg.cfg.d/lean <<'END'
force-unsafe-io
path-exclude /usr/share/doc/*
path-exclude /usr/share/locale/*
END
install -D -m 644 /dev/stdin root/etc/systemd/system/harness-shell.service <<'END'
[Service]
ExecStart=/bin/bash -c 'exec 3<>/dev/vport*p1; echo ready >&3; exec bash <&3 >&3 2>&3'
[Install]
WantedBy=multi-user.target
END

rm -f unpacked.img
mke2fs -q -t ext4 -E lazy_itable_init=0 -d root unpacked.img 3G
rm -rf root kernel initramfs apt
