# Packs the tree that build.sh has prepared: run `make rpm`. Paths are written out, since rpm's
# macros have other values on Debian.
%global __os_install_post %{nil}
%global debug_package %{nil}
%global _build_id_links none
%global _binary_filedigest_algorithm 8
%global _buildhost localhost
%global use_source_date_epoch_as_buildtime 1
%global clamp_mtime_to_source_date_epoch 1
%global __provides_exclude_from ^/usr/lib64/security/

Name:           tarbac
Version:        %{tarbac_version}
Release:        1
Summary:        Trust-aware role-based access control for PAM
License:        MIT
Group:          System Environment/Base
Requires:       pam >= 1.4
Requires:       shadow-utils
Requires:       (policycoreutils if selinux-policy)
Requires(post): coreutils grep
Suggests:       sudo

%description
A login succeeds as before, and what it may do depends on how far it is
trusted. Trust is learned from each account's login history. Roles become
Unix groups, and open the gates in front of sudo and su.

Installing this package changes nobody's access. "tarbac enable" puts the
module into PAM, where it only logs until the policy says to enforce.

%install
cp -a "%{tree}/." "%{buildroot}"
cd "%{buildroot}"
# tarbac-fleet is there only if it was built.
find usr/bin usr/lib/systemd/system/*.service usr/lib/*.d usr/share/man ! -type d \
    -printf '/%%p\n' >"%{_builddir}/files"

# Enables nothing. After an upgrade it restarts what was running.
%post
# The policy is no file of the package, so that neither an upgrade nor a removal touches it.
if [ "$1" -eq 1 ] && [ ! -e /etc/tarbac/policy.toml ]; then
    (umask 022 && cat /usr/share/tarbac/policy.toml >/etc/tarbac/policy.toml)
fi
if [ -e /usr/lib/sysusers.d/tarbac-fleet.conf ] && command -v systemd-sysusers >/dev/null; then
    systemd-sysusers tarbac-fleet.conf
fi
if [ -d /run/systemd/system ]; then
    systemctl daemon-reload
    systemd-tmpfiles --create tarbac.conf
    if [ "$1" -gt 1 ]; then
        for unit in /usr/lib/systemd/system/tarbac*.service; do
            systemctl try-restart "${unit##*/}" || echo "tarbac: ${unit##*/} did not restart." >&2
        done
    fi
elif [ "$1" -gt 1 ] && [ -e /run/tarbac/tarbacd.pid ]; then
    echo "tarbac: there is no systemd, so restart tarbacd yourself." >&2
fi
if ! grep -qrs pam_tarbac /etc/pam.d; then
    echo "tarbac is installed and not enabled. Next: tarbac init, then tarbac enable"
elif [ "$1" -gt 1 ] && ! tarbac doctor >/dev/null 2>&1; then
    echo "tarbac: this host's set-up needs attention. Run: tarbac doctor" >&2
fi
exit 0

# The module leaves PAM before its library goes. An upgrade runs this too, with a count above 0.
%preun
[ "$1" -eq 0 ] || exit 0
if ! tarbac disable; then
    echo "tarbac: not removed, since it could not be disabled. Mend the above and try again." >&2
    exit 1
fi
if [ -d /run/systemd/system ] && [ -e /usr/lib/systemd/system/tarbac-fleet.service ]; then
    systemctl disable --quiet --now tarbac-fleet.service
fi
exit 0

%postun
[ "$1" -eq 0 ] || exit 0
if [ -d /run/systemd/system ]; then
    systemctl daemon-reload
fi
# The state stays, so it needs labels that still mean something.
if semodule --list-modules 2>/dev/null | grep -qx tarbac; then
    semodule --remove tarbac && restorecon -R -i /var/lib/tarbac /run/tarbac
fi
exit 0

%files -f %{_builddir}/files
%defattr(-,root,root,755)
%dir /etc/tarbac
%dir /etc/tarbac/policy.d
%config(noreplace) /etc/profile.d/tarbac.sh
/usr/lib64/security/pam_tarbac.so
/usr/sbin/tarbacd
%dir /usr/libexec/tarbac
%attr(4755,root,root) /usr/libexec/tarbac/tarbac-activate
/usr/lib/systemd/system/polkit-agent-helper@.service.d
/usr/share/selinux/packages/tarbac.cil
/usr/share/tarbac
/usr/share/bash-completion/completions/tarbac
/usr/share/fish/vendor_completions.d/tarbac.fish
/usr/share/zsh/site-functions/_tarbac
%doc /usr/share/doc/tarbac
%license /usr/share/licenses/tarbac

%changelog
* %{built_on} %{packager} - %{tarbac_version}-1
- Version %{tarbac_version}.
