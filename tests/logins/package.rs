//! The Debian package, and `make install` from a clone. Both reuse the build under test.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

use tarbac_testbed::{Builder, Host, Output, SHARED, skip};

use crate::proof::{enrol, secret_in};
use crate::{ELSEWHERE, HOME, MODULE, POLICY, USERS};

/// Leaves the package, this repository's last commit, the built files and make itself in `$1`.
const PREPARE: &str = r#"
target=${CARGO_TARGET_DIR:-target}
rm -rf "$1"; mkdir -p "$1/built"
make -s -o all deb PROFILE=dev DEB_DIR="$1"
cp "$(command -v make)" "$1"
for name in libpam_tarbac.so $(find "$target/stage" -type f -perm -u+x -printf '%f\n'); do
    cp "$target/debug/$name" "$1/built"
done
if [ -e .git ]; then git clone --quiet --bare --depth 1 "file://$PWD" "$1/tarbac.git"; fi
"#;
const PAM_FILES: &str = "find /etc/pam.d /var/lib/pam -type f | sort | xargs sha256sum";

/// What each host here sees at [`SHARED`].
pub fn shared_directory() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("package")
}

/// A host without tarbac, with today's package in `inputs` under [`SHARED`].
pub fn stock(builder: Builder) -> Option<Host> {
    static PREPARED: OnceLock<()> = OnceLock::new();
    let shared = shared_directory();
    let inputs = shared.join("inputs");
    std::fs::create_dir_all(&shared).unwrap();
    let host = builder
        .without_product()
        .users(USERS)
        .share(&shared)
        .boot()?;
    PREPARED.get_or_init(|| {
        let mut script = Command::new("sh");
        script.args(["-ec", PREPARE, "sh"]).arg(inputs);
        let made = script.env_remove("MAKEFLAGS").output().unwrap();
        assert!(made.status.success(), "{made:?}");
    });
    Some(host)
}

fn install(host: &Host) {
    let install = format!("dpkg -i {SHARED}/inputs/*.deb");
    host.root(&install).says("not enabled").ok();
}

/// To the same files under a higher version.
fn upgrade(host: &Host) -> Output {
    let daemon = || host.root("pgrep -x -r R,S,D tarbacd").ok();
    let before = daemon();
    let said = host.root(&format!(
        "set -e; cd /var/tmp; dpkg-deb -R {SHARED}/inputs/*.deb next
         sed -i '/^Version/s/$/+1/' next/DEBIAN/control
         dpkg-deb -Znone -b next; dpkg -i next.deb"
    ));
    said.ok();
    assert_ne!(daemon(), before);
    said
}

fn can_sudo(host: &Host, user: &str) -> bool {
    host.ssh(user).from(HOME).open().can_sudo()
}

#[test]
fn the_package_installs_idle_upgrades_in_place_and_leaves_pam_as_it_found_it() {
    let Some(host) = stock(Host::builder()) else {
        return;
    };
    let original = host.root(PAM_FILES).ok();
    install(&host);
    assert_eq!(host.root(PAM_FILES).ok(), original);
    host.root("systemctl is-enabled tarbacd || pgrep tarbacd")
        .fails();
    host.root("stat -c %a /usr/libexec/tarbac/tarbac-activate")
        .says("4755");
    host.root("dpkg -L tarbac")
        .says("/usr/share/doc/tarbac/README.md")
        .says("/usr/share/doc/tarbac/examples/one-admin.toml");

    host.write_policy(POLICY);
    host.root("tarbac enable && tarbac trust suspend alice && tarbac trust set bob 0.9")
        .ok();
    upgrade(&host);
    assert_eq!(host.read_file("/etc/tarbac/policy.toml"), POLICY);
    assert!(can_sudo(&host, "bob") && !can_sudo(&host, "alice"));

    host.root("mount --bind -o ro /etc/pam.d /etc/pam.d").ok();
    host.root("dpkg -r tarbac").says("not removed").fails();
    host.root(&format!("ls {MODULE} && umount /etc/pam.d")).ok();

    host.root("dpkg -r tarbac").ok();
    assert_eq!(host.root(PAM_FILES).ok(), original);
    host.root(&format!("ls {MODULE} || pgrep tarbacd")).fails();
    assert!(can_sudo(&host, "alice"));
    host.root("ls /etc/tarbac/policy.toml /var/lib/tarbac/tarbac.db")
        .ok();

    host.root("dpkg -P tarbac")
        .says("deleting /etc/tarbac")
        .ok();
    host.root("ls -d /etc/tarbac || ls -d /var/lib/tarbac")
        .fails();
}

/// Where each link of a page leads, without its anchor.
fn links(page: &Path) -> Vec<PathBuf> {
    let text = std::fs::read_to_string(page).unwrap();
    let targets = text.split("](").skip(1);
    let targets = targets.filter_map(|rest| rest.split([')', '#']).next());
    let files = targets.filter(|target| !target.is_empty() && !target.contains(':'));
    files.map(|file| page.with_file_name(file)).collect()
}

#[test]
fn a_packages_documents_keep_their_folders_and_no_link_breaks() {
    let source = tempfile::tempdir().unwrap();
    let script = r#"cp -r --parents README.md LICENSE docs conf packaging/install-docs.sh "$0"
        cd "$0"; mkdir -p docs/tasks
        echo '[a](../policy.md#keys) [b](../../conf/examples/one-admin.toml) [c](../../README.md)
            [d](../../conf/alerts) [e](../../LICENSE) [the profile](../../conf/pam/profile)' >docs/tasks/x.md
        packaging/install-docs.sh doc copyright; touch doc/copyright
        find README.md docs -name '*.md'"#;
    let mut install = Command::new("sh");
    let installed = install.args(["-ec", script]).arg(source.path());
    let installed = installed.output().unwrap();
    assert!(installed.status.success(), "{installed:?}");

    let doc = source.path().join("doc");
    let broken = |page: PathBuf| Vec::from_iter(links(&page).into_iter().filter(|to| !to.exists()));
    for page in String::from_utf8_lossy(&installed.stdout).lines() {
        let packaged = broken(doc.join(page.trim_start_matches("docs/")));
        let before = broken(source.path().join(page));
        assert!(packaged.len() <= before.len(), "{page}: {packaged:?}");
    }
    let task = doc.join("tasks/x.md");
    assert_eq!(links(&task).iter().filter(|to| to.exists()).count(), 5);
    let text = std::fs::read_to_string(task).unwrap();
    assert!(text.contains("the profile (conf/pam/profile in the source)"));
}

#[test]
fn without_systemd_an_upgrade_restarts_the_detached_daemon() {
    let Some(host) = stock(Host::builder().without_systemd()) else {
        return;
    };
    install(&host);
    host.root("tarbac enable").says("permissive").ok();
    // As an earlier release wired it.
    host.root("sed -i 's/.module_unknown=die default=ignore./optional/' /etc/pam.d/su")
        .ok();
    upgrade(&host).says("Run: tarbac doctor");
    host.root("tarbac doctor --json").says("module-skippable");
    host.root("tarbac enable").ok();
    assert!(
        !host
            .root("tarbac doctor --json")
            .text()
            .contains("module-skippable")
    );
}

#[test]
fn a_clone_installs_with_make_and_uninstalls_without_a_trace_in_usr() {
    if !Path::new(".git").exists() {
        return skip("there is no .git to clone");
    }
    let Some(host) = stock(Host::builder()) else {
        return;
    };
    let files = "find /usr -name '*tarbac*'";
    let make = format!("cd /root/tarbac; PATH=$PATH:{SHARED}/inputs SUDO_USER=alice make");
    host.root(&format!(
        "set -e; cd /root; git config --global safe.directory '*'
         git clone -q file://{SHARED}/inputs/tarbac.git
         mkdir tarbac/target; cp -r {SHARED}/inputs/built tarbac/target/release; {make} install"
    ))
    .ok();
    let installed = host.root(files);
    for name in [
        "man1/tarbac.1",
        "man8/pam_tarbac.8",
        "_tarbac",
        "tarbac.fish",
    ] {
        installed.says(name);
    }
    host.write_policy(POLICY);
    host.root("tarbac enable").ok();
    assert!(!can_sudo(&host, "bob"));
    host.root(&format!("{make} uninstall")).ok();
    assert_eq!(host.root(files).ok(), "");
    assert!(can_sudo(&host, "bob"));
}

#[test]
fn the_readme_leads_from_the_package_to_enforcing_and_back_out() {
    let admin = "rm /etc/sudoers.d/10-users; usermod -aG sudo alice";
    let Some(host) = stock(Host::builder().prepare(admin)) else {
        return;
    };
    let readme = include_str!("../../README.md");
    let (_, after_build) = readme.split_once("make deb\n").unwrap();
    let (steps, _) = after_build.split_once("```").unwrap();
    assert_eq!(steps.lines().count(), 9);
    let original = host.root(PAM_FILES).ok();
    host.root(&format!("cp -r {SHARED}/inputs /home/alice/target"))
        .ok();

    let login = || host.ssh("alice").from(HOME).open();
    let (mut alice, mut secret) = (login(), String::new());
    for step in steps.lines() {
        let (command, remark) = step.split_once('#').unwrap_or((step, ""));
        if remark.contains("from a new login") {
            alice = login();
        }
        match command.strip_prefix("sudo ") {
            Some(command) => drop(alice.sudo(command).ok()),
            None => {
                assert_eq!(command.trim(), "tarbac enrol");
                secret = secret_in(&enrol(&mut alice, "").says("You are enrolled").ok());
            }
        }
        if command.contains("--confirm") {
            only_the_owner_gets_in(&host, &secret);
        }
    }
    assert_eq!(host.root(PAM_FILES).ok(), original);
    assert!(host.ssh("alice").from(ELSEWHERE).open().can_sudo());
}

fn only_the_owner_gets_in(host: &Host, secret: &str) {
    let thief = host.ssh("alice").from(ELSEWHERE);
    for stolen in [thief.clone().key(), thief.clone()] {
        stolen.run("true").says("this login is held").fails();
    }
    thief.guess(10);
    thief.run("true").says("this login is held").fails();

    let hotel = host.ssh("alice").key().from("127.0.77.1");
    hotel
        .run("true")
        .says("PreferredAuthentications=keyboard-interactive,publickey")
        .fails();
    // The present code may be the one that confirmed the enrolment.
    let code = host
        .root(&format!("oathtool --totp -b -N '30 seconds' {secret}"))
        .ok();
    let with_code = hotel
        .methods("keyboard-interactive,publickey")
        .passwords(&[&code]);
    assert!(with_code.open().can_sudo());
}
