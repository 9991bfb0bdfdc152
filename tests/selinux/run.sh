#!/bin/sh
# Boots Debian 13 under qemu, with no network and SELinux enforcing, and runs story.sh there.
# Usage: run.sh INSTALL_TREE WORK_DIRECTORY
set -eu
[ "$(id -u)" -eq 0 ] || exec sudo "$0" "$@"
PATH=$PATH:/usr/sbin
here=$(dirname "$(realpath "$0")")
tree=$1 work=$2
root=$work/root
mkdir -p "$work"

packages=linux-image-cloud-amd64,udev,systemd-sysv,dbus,libpam-systemd,openssh-server,openssh-client
packages=$packages,sudo,login,passwd,cron,rsyslog,procps,oathtool
packages=$packages,selinux-basics,selinux-policy-default,auditd
base=$work/base-$(echo "$packages" | cksum | cut -d' ' -f1)
if [ ! -d "$base" ]; then
    echo "Building a Debian 13 image, once."
    # shellcheck disable=SC2016
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' |
        grep -m1 '^https\?:' || true)
    eval "$(apt-config shell proxy Acquire::http::Proxy)"
    [ -z "${proxy:-}" ] || export http_proxy="$proxy"
    rm -rf --one-file-system "$work/partial"
    mmdebstrap --quiet --variant=minbase --include="$packages" \
        trixie "$work/partial" "deb ${mirror:-http://deb.debian.org/debian} trixie main"
    mv "$work/partial" "$base"
fi

rm -rf --one-file-system "$root" "$work/disk" "$work/console.log"
cp -a "$base" "$root"
cp -r --preserve=mode "$tree"/* "$root"
install -m 755 "$here/story.sh" "$root/usr/local/bin/story"
install -m 644 "$here/story.service" "$root/etc/systemd/system"
chroot "$root" sh -eu <<'END'
cd /etc/systemd/system
ln -s ../story.service multi-user.target.wants
for unit in getty.target timers.target selinux-autorelabel-mark.service; do ln -s /dev/null $unit; done
echo testbed >/etc/hostname
echo '127.0.0.1 localhost testbed' >/etc/hosts
rm -f /.autorelabel
# Labelled from here, the image needs no first boot for that.
setfiles -F /etc/selinux/default/contexts/files/file_contexts /
END
mke2fs -q -t ext4 -d "$root" "$work/disk" 2G
rm -rf --one-file-system "$root"

echo "Booting. The console goes to $work/console.log"
timeout --foreground 3600 qemu-system-x86_64 -accel tcg -m 1536 -nic none -no-reboot \
    -display none -monitor none -serial "file:$work/console.log" -serial stdio \
    -drive "file=$work/disk,format=raw,if=virtio,cache=unsafe" \
    -kernel "$base/vmlinuz" -initrd "$base/initrd.img" \
    -append 'root=/dev/vda rw console=ttyS0 security=selinux enforcing=1 panic=-1' \
    </dev/null | tee "$work/story.log"
grep -q '^The story has held' "$work/story.log"
