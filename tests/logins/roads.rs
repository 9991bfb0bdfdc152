//! On a host set up by the README, a guesser is refused on every road to root and the owner on none.

use tarbac_testbed::{Debian, Host, Session, password_of};

use crate::{ELSEWHERE, HOME};

const ONLY_ALICE_IS_ADMIN: &str = "rm /etc/sudoers.d/10-users; usermod -aG sudo alice
    echo root:root-Correct-Horse | chpasswd";

/// A realm on loopback, in which alice may become root.
const KERBEROS: &str = r#"
cat >/etc/krb5.conf <<END
[libdefaults]
default_realm = TEST
dns_canonicalize_hostname = false
qualify_shortname = ""
[realms]
TEST = {
kdc = 127.0.0.1
}
END
rm -f /etc/krb5kdc/kdc.conf; kdb5_util create -s -P master
kadmin.local addprinc -pw alice-Correct-Horse alice
kadmin.local addprinc -randkey host/testbed; kadmin.local ktadd host/testbed
echo alice@TEST >/root/.k5login; krb5kdc"#;

/// What the package of Cockpit's web pages says of administrative access.
const COCKPIT: &str = r#"mkdir -p /usr/share/cockpit/shell; cat >/usr/share/cockpit/shell/manifest.json <<'END'
{"bridges": [{"privileged": true, "environ": ["SUDO_ASKPASS=${libexecdir}/cockpit-askpass"],
    "spawn": ["sudo", "-k", "-A", "cockpit-bridge", "--privileged"]}]}
END
systemctl start cockpit.socket"#;

/// With an agent of its own, since the one inside Debian 12's pkexec fails for everyone.
const PKEXEC: &str =
    "(shell=$BASHPID; read < <(exec pkttyagent --notify-fd 3 -p $shell 3>&1 >/dev/tty)
    agent=$!; pkexec --disable-internal-agent TOUCH; kill $agent)";

/// The groups' services are not installed. A file of each group's stands in for its socket.
const GROUPS: [&str; 6] = ["docker", "lxd", "incus-admin", "libvirt", "disk", "shadow"];

pub fn install(packages: &str) -> String {
    format!(
        "DEBIAN_FRONTEND=noninteractive dpkg --force-unsafe-io -i /opt/testbed/packages/{packages}/*.deb"
    )
}

/// alice has no code, so a guesser of her password gets a shell.
pub fn by_the_readme(debian: Debian, installed: &str) -> Option<Host> {
    let builder = Host::builder().debian(debian).users(&["alice"]);
    let host = builder
        .prepare(ONLY_ALICE_IS_ADMIN)
        .prepare(installed)
        .boot()?;
    host.ssh("alice").from(HOME).run("true").ok();
    host.wait_for_log(&["Accepted password for alice"]);
    host.root("tarbac init --write && tarbac enable --door")
        .ok();
    host.root("sed -i 's/^mode = .*/mode = \"enforcing\"/' /etc/tarbac/policy.toml")
        .ok();
    Some(host)
}

fn owner_and_guesser(host: &Host) -> (Session<'_>, Session<'_>) {
    let stranger = host.ssh("alice").from(ELSEWHERE);
    stranger.guess(10);
    (host.ssh("alice").from(HOME).open(), stranger.open())
}

/// `command` runs its last words as root.
#[track_caller]
fn only_the_owner_passes(owner: &mut Session, guesser: &mut Session, command: &str, whose: &str) {
    let (host, password) = (owner.host(), password_of(whose));
    let line = command.replace("TOUCH", "touch /root/reached");
    let refusal = guesser.answer(&line, &[&password]);
    assert!(!host.root("ls /root/reached").success(), "{refusal}");
    let passage = owner.answer(&line, &[&password]);
    assert!(host.root("rm /root/reached").success(), "{passage}");
}

fn programs_are_gated(debian: Debian, others: &[(&str, &str)]) {
    let installed = format!(
        "{}; echo 'permit nopass :sudo' >/etc/doas.conf; chmod -f u+s /usr/bin/su-rs || true
         printf '[Service]\\nType=oneshot\\nExecStart=touch /root/reached\\n' >/etc/systemd/system/reach.service",
        install("polkitd")
    );
    let Some(host) = by_the_readme(debian, &installed) else {
        return;
    };
    let doctor = host.root("tarbac doctor --json").json();
    assert_eq!(doctor["findings"].as_array().unwrap().len(), 0, "{doctor}");
    host.root("tarbac doctor")
        .says("gated: doas, polkit, su, sudo.");

    let (mut owner, mut guesser) = owner_and_guesser(&host);
    let everywhere = [
        ("sudo -k TOUCH", "alice"),
        ("su -c 'TOUCH'", "root"),
        ("doas TOUCH", "alice"),
        (PKEXEC, "alice"),
        ("systemctl start reach", "alice"),
        ("systemd-run --quiet --wait TOUCH", "alice"),
    ];
    for (command, whose) in everywhere.iter().chain(others) {
        only_the_owner_passes(&mut owner, &mut guesser, command, whose);
    }
    guesser
        .run("doas true")
        .says("doas needs role admin")
        .fails();

    // Without the library, and then without any policy.
    let starved =
        "for kb in $(seq 3000 250 16000); do (ulimit -v $kb; doas touch /root/reached); done";
    guesser.run(&format!("({starved}) &>/dev/null"));
    host.root("ls /root/reached").fails();
    host.root("systemctl stop tarbacd; rm -r /etc/tarbac/policy.toml /var/lib/tarbac")
        .ok();
    guesser.run("doas true").says("cannot be decided").fails();
    let password = password_of("alice");
    guesser
        .answer("systemctl start reach", &[&password])
        .says("cannot be decided")
        .fails();
    host.root("rm /run/tarbac/policy.remembered").ok();
    guesser.run("doas true").says("cannot be decided").fails();
}

#[test]
fn init_gates_polkit_and_doas_on_debian_12() {
    programs_are_gated(Debian::Bookworm, &[]);
}

#[test]
fn init_gates_polkit_run0_doas_and_each_build_of_sudo_on_debian_13() {
    let others = [
        ("run0 --pipe TOUCH", "alice"),
        ("sudo-rs -k TOUCH", "alice"),
        ("su-rs -c 'TOUCH'", "root"),
    ];
    programs_are_gated(Debian::Trixie, &others);
}

/// Logs in over HTTP and asks for administrative access, as the login page does.
fn cockpit_gives_root(host: &Host, from: &str) -> bool {
    let (password, before) = (password_of("alice"), host.auth_log().len());
    host.root(&format!(
        "curl -fsS --interface {from} -u alice:{password} -H 'X-Superuser: any' \
         http://127.0.0.1:9090/cockpit/login"
    ))
    .ok();
    let since = || host.auth_log().split_off(before);
    tarbac_testbed::wait_until("Cockpit has run sudo", || since().contains("event=gate"));
    let is_root = || {
        host.root("pgrep -u root -f 'cockpit-bridge --privilege[d]'")
            .success()
    };
    if since().contains("result=allowed") {
        tarbac_testbed::wait_until("Cockpit has root", is_root);
    }
    is_root()
}

#[test]
fn doctors_fixes_close_ksu_and_the_groups_and_cockpit_is_gated() {
    let installed = format!(
        "{}; {}; {KERBEROS}; {COCKPIT}
         useradd --system --shell /usr/sbin/nologin runner
         for group in {}; do groupadd -f $group; gpasswd -a alice $group
         install -g $group -m 660 /dev/null /run/$group.sock; done; gpasswd -a runner docker",
        install("krb5-user"),
        install("cockpit-ws"),
        GROUPS.join(" ")
    );
    let Some(host) = by_the_readme(Debian::selected(), &installed) else {
        return;
    };
    host.root("tarbac init").says("tarbac adopt docker");
    let doctor = host.root("tarbac doctor");
    doctor.says("ksu leads to root without asking PAM").fails();
    doctor.says("group docker is as good as root, and every session of alice has it");

    let policy = host.read_file("/etc/tarbac/policy.toml");
    host.write_policy(&policy.replace("\"enforcing\"", "\"permissive\""));
    assert_eq!(
        host.root("tarbac adopt docker")
            .says("members stay for now")
            .status,
        1
    );
    host.root("id -Gn alice").says("docker");

    host.write_policy(&policy.replace("[roles.admin]", "[roles.admin]\ngroups = [\"ksu\"]"));
    let fixes = r"tarbac doctor | sed -n 's/^  fix: \(.*then: \)\?\(tarbac adopt\|tarbac enable &&\)/\2/p' | sh -ex";
    host.root(fixes).ok();
    host.root("tarbac doctor")
        .says("cockpit, group docker")
        .says("no problem found")
        .ok();
    host.root("id -Gn runner").says("docker");
    assert_eq!(
        host.root("tarbac adopt docker --json").json()["changed"],
        false
    );

    let (mut owner, mut guesser) = owner_and_guesser(&host);
    for group in GROUPS {
        guesser.run(&format!("echo >/run/{group}.sock")).fails();
        owner.run(&format!("echo >/run/{group}.sock")).ok();
    }
    guesser.run("head -c1 /etc/shadow").fails();
    let ksu = "kinit <<<alice-Correct-Horse >/dev/null && ksu root -a -c 'TOUCH'";
    only_the_owner_passes(&mut owner, &mut guesser, ksu, "alice");
    assert!(!cockpit_gives_root(&host, ELSEWHERE));
    assert!(cockpit_gives_root(&host, HOME));
}
