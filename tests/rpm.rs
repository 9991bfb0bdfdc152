//! The rpm's files and scripts, under the real rpm on Debian with PAM stacks of Red Hat's shape.
//! `make test-rpm` builds the package and runs these.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use tarbac_testbed::{Host, SHARED};

/// Debian's libpam looks elsewhere for modules, and its rpm keeps its database in a home directory.
const PREPARE: &str = r#"
DEBIAN_FRONTEND=noninteractive dpkg --force-unsafe-io -i /opt/testbed/packages/rpm/*.deb
ln -s /usr/lib64/security/pam_tarbac.so /usr/lib/*-linux-gnu/security/
echo '%_dbpath /var/lib/rpm' >/root/.rpmmacros"#;
/// Stand-ins that note how they were called, since a container has no SELinux.
const SELINUX_TOOLS: &str = r#"
printf '#!/bin/sh\necho "${0##*/} $*" >>/root/selinux-calls; echo tarbac\n' >/usr/sbin/semodule
chmod 755 /usr/sbin/semodule; cp /usr/sbin/semodule /usr/sbin/restorecon"#;
const PAM_FILES: &str = "find /etc/pam.d -type f | sort | xargs sha256sum";
const MODULE: &str = "/usr/lib64/security/pam_tarbac.so";

const POLICY: &str = r#"
version = 1

[host]
mode = "enforcing"
familiar_origins = ["127.0.0.0/24"]

[roles.operator]
members = ["alice", "bob"]
groups = ["ops"]
min_trust = 0.5
permissions = { sudo = ["run"] }
"#;

fn packages() -> PathBuf {
    let directory = env::var_os("TARBAC_TEST_RPMS");
    directory.expect("run make test-rpm").into()
}

fn can_sudo(host: &Host, user: &str) -> bool {
    host.ssh(user).open().can_sudo()
}

#[test]
#[ignore = "run by make test-rpm"]
fn the_rpm_installs_idle_stays_enabled_through_an_upgrade_and_disables_before_it_goes() {
    let builder = Host::builder().without_product().red_hat_style();
    let builder = builder.users(&["alice", "bob"]).share(&packages());
    let Some(host) = builder.prepare(PREPARE).boot() else {
        return;
    };
    // rpm's database knows nothing of Debian's libraries.
    let rpm = |action: &str| host.root(&format!("HOME=/root rpm {action} --nodeps"));
    let install = format!("--install {SHARED}/tarbac-*.rpm");
    let original = host.root(PAM_FILES).ok();

    rpm(&install).says("not enabled").ok();
    assert_eq!(host.root(PAM_FILES).ok(), original);
    host.root("systemctl is-enabled tarbacd || pgrep tarbacd")
        .fails();
    host.root("tarbac check && id tarbac-fleet").ok();
    host.root("stat -c %U:%a /usr/libexec/tarbac/tarbac-activate")
        .says("root:4755");
    let files = host.root("HOME=/root rpm --query --list tarbac");
    for file in [MODULE, "/tarbac.cil", "/README.md", "/one-admin.toml"] {
        files.says(file);
    }
    for page in ["tarbac.1", "tarbacd.8", "tarbac-fleet.8"] {
        files.says(&format!("/{page}.gz"));
    }
    for debians in ["pam-configs", "linux-gnu", "vendor-completions"] {
        assert!(!files.text().contains(debians), "{files}");
    }

    host.write_file("/etc/tarbac/policy.toml", POLICY);
    host.root("tarbac enable && tarbac trust set alice 0.9")
        .ok();
    assert!(can_sudo(&host, "alice") && !can_sudo(&host, "bob"));
    assert_eq!(rpm("--verify tarbac").ok(), "");

    // A reinstall runs the scripts of an upgrade: the new %post, then the old %preun and %postun.
    host.root(SELINUX_TOOLS).ok();
    let daemon = || host.root("pgrep -x -r R,S,D tarbacd").ok();
    let (enabled, old_daemon) = (host.root(PAM_FILES).ok(), daemon());
    let upgrade = rpm(&format!("--reinstall -vv {SHARED}/tarbac-*.rpm"));
    upgrade.says("%preun(").says("%postun(").ok();
    assert_ne!(daemon(), old_daemon);
    assert_eq!(host.root(PAM_FILES).ok(), enabled);
    assert_eq!(host.read_file("/etc/tarbac/policy.toml"), POLICY);
    assert!(can_sudo(&host, "alice") && !can_sudo(&host, "bob"));

    host.root("mount --bind -o ro /etc/pam.d /etc/pam.d").ok();
    rpm("--erase tarbac").says("not removed").fails();
    host.root(&format!("ls {MODULE} && umount /etc/pam.d")).ok();
    host.root("cat /root/selinux-calls").fails();

    rpm("--erase tarbac").ok();
    assert_eq!(host.root(PAM_FILES).ok(), original);
    host.root("pgrep tarbacd").fails();
    assert_eq!(host.root("find /usr -name '*tarbac*' ! -type l").ok(), "");
    host.root("cat /root/selinux-calls")
        .says("semodule --remove tarbac\nrestorecon");
    assert!(can_sudo(&host, "bob"));

    rpm(&install).ok();
    host.root("grep operator /etc/tarbac/policy.toml && ls /var/lib/tarbac/tarbac.db")
        .ok();
}

#[test]
#[ignore = "run by make test-rpm"]
fn a_program_that_needs_a_newer_glibc_than_rhel_9s_is_not_packed() {
    let tree = tempfile::tempdir().unwrap();
    let script = "mkdir -p usr/lib64/security
        echo 'int _dl_find_object(); int f() { return _dl_find_object(); }' |
            cc -shared -fPIC -xc - -o usr/lib64/security/pam_tarbac.so
        exec \"$0\" . . 1.0 w1.gzdio";
    let mut build = Command::new("sh");
    build.args(["-ec", script]).current_dir(&tree);
    build.arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("packaging/rpm/build.sh"));
    let built = build.output().unwrap();
    let said = String::from_utf8_lossy(&built.stderr);
    assert_eq!(built.status.code(), Some(2), "{said}");
    assert!(said.contains("glibc 2.35 for _dl_find_object"), "{said}");
    assert_eq!(fs::read_dir(&tree).unwrap().count(), 1);
}
