//! PAM files, sshd, sudo and polkit as other distributions ship them.

use tarbac_testbed::{Debian, Host, password_of, wait_until};

use crate::doctor::{findings, notes};
use crate::{ELSEWHERE, HOME, POLICY, USERS};

const PAM_FILES: &str = "find /etc/pam.d /usr/lib/pam.d /usr/etc -type f | sort | xargs sha256sum";

fn gating_polkit() -> String {
    let policy = POLICY.replace(r#""su"]"#, r#""su", "polkit-1"]"#);
    policy.replace("{ sudo", r#"{ polkit-1 = ["login"], sudo"#)
}

/// Leaves a guesser's session and the owner's, and shows that only the latter may do each of these.
#[track_caller]
fn only_the_owner_may(host: &Host, commands: &[&str]) {
    let stranger = host.ssh("alice").from(ELSEWHERE);
    stranger.guess(10);
    let (mut guesser, mut owner) = (stranger.open(), host.ssh("alice").from(HOME).open());
    assert!(owner.has_group("ops") && !guesser.has_group("ops"));
    for command in commands {
        let user = if command.starts_with("su ") {
            "postgres"
        } else {
            "alice"
        };
        let password = password_of(user);
        guesser
            .answer(command, &[&password])
            .says("tarbac:")
            .fails();
        owner.answer(command, &[&password]).ok();
    }
}

#[test]
fn service_files_under_usr_are_gated_follow_upgrades_and_are_left_as_they_were() {
    let builder = Host::builder().users(USERS).red_hat_style();
    let Some(host) = builder.boot() else { return };
    host.root(
        "set -e; cd /etc/pam.d; mkdir -p /usr/etc/pam.d
         printf '%s include system-auth\n' auth account >/usr/lib/pam.d/polkit-1
         cp /usr/lib/pam.d/polkit-1 /usr/etc/pam.d/remote
         cp su su-l; mv sshd sudo-i su /usr/lib/pam.d",
    )
    .ok();
    let original = host.root(PAM_FILES).ok();
    host.write_policy(&gating_polkit());
    host.root("tarbac enable --door").ok();
    host.root("tarbac enable --door")
        .says("Nothing to change")
        .ok();
    host.root("test -e /etc/pam.d/remote").fails();
    only_the_owner_may(&host, &["sudo -ki true", "su postgres -c true"]);
    host.root("pamtester polkit-1 bob acct_mgmt")
        .says("operator")
        .fails();
    host.root("tarbac disable").ok();
    assert_eq!(host.root(PAM_FILES).ok(), original);

    host.root("tarbac enable --door").ok();
    host.root("echo 'account required pam_shells.so' >>/usr/lib/pam.d/sshd")
        .ok();
    assert_eq!(findings(&host, "vendor-file-changed").len(), 1);
    host.root("tarbac enable --verbose")
        .says("+ account required pam_shells.so")
        .ok();
    host.root("grep door= /etc/pam.d/sshd").ok();
    assert!(findings(&host, "vendor-file-changed").is_empty());
    assert!(findings(&host, "door-partial").is_empty());

    host.root("echo '# mine' >>/etc/pam.d/su; tarbac disable")
        .ok();
    let vendors = host.read_file("/usr/lib/pam.d/su");
    assert_eq!(host.read_file("/etc/pam.d/su"), vendors + "# mine\n");

    host.write_policy(POLICY);
    // SUSE's libpam is built to read the other directory.
    host.root(
        "set -e; rm /etc/pam.d/su; mv /usr/lib/pam.d/* /usr/etc/pam.d
         sed -i 's|/usr/lib/pam.d|/usr/etc/pam.d|g' $(realpath /lib/*/libpam.so.0)
         tarbac enable; tarbac trust clear alice",
    )
    .ok();
    only_the_owner_may(&host, &["sudo -ki true"]);
}

/// Only what bears on the module: polkit's own unit has more.
const SANDBOXED_HELPER: &str = r#"
printf '@include common-%s\n' auth account >/etc/pam.d/polkit-1
cd /etc/systemd/system
printf '[Socket]\nAccept=yes\nListenStream=/run/helper\n' >polkit-agent-helper.socket
cat >polkit-agent-helper@.service <<'END'
[Service]
ExecStart=-/bin/sh -c 'read -r user; exec pamtester polkit-1 "$$user" authenticate acct_mgmt'
StandardInput=socket
StandardError=socket
NoNewPrivileges=yes
ProtectHome=yes
ProtectSystem=strict
END
cat >/usr/local/bin/agent <<'END'
#!/usr/bin/perl
# Gives the helper a user and a password, and succeeds if it lets them through.
use IO::Socket::UNIX;
my $helper = IO::Socket::UNIX->new("/run/helper") or die;
print $helper "$ARGV[0]\n$ARGV[1]\n";
my $said = join "", <$helper>;
print $said =~ s/Password: //r;
exit($said =~ /account management done/ ? 0 : 1);
END
chmod 755 /usr/local/bin/agent
echo root:roots-password | chpasswd
systemctl daemon-reload; systemctl start polkit-agent-helper.socket"#;

#[test]
fn polkits_sandboxed_helper_records_guesses_and_judges_the_session_that_asks() {
    let builder = Host::builder().users(USERS).prepare(SANDBOXED_HELPER);
    let Some(host) = builder.policy(&gating_polkit()).boot() else {
        return;
    };
    host.as_user("bob", "agent bob wrong").fails();
    assert_eq!(crate::shared::status(&host, "bob")["strangers_failures"], 1);

    assert!(findings(&host, "polkit-sandbox").is_empty());
    let drop_in = "/usr/lib/systemd/system/polkit-agent-helper@.service.d/tarbac.conf";
    host.root(&format!("mv {drop_in} /root; systemctl daemon-reload"))
        .ok();
    assert_eq!(findings(&host, "polkit-sandbox").len(), 1);
    host.root(&format!(
        "mv /root/tarbac.conf {drop_in}; systemctl daemon-reload"
    ))
    .ok();

    let has_peer_pidfd = "printf '6.5\n%s\n' $(uname -r) | sort -CV";
    if !host.root(has_peer_pidfd).success() {
        return tarbac_testbed::skip("polkit's socket needs Linux 6.5");
    }
    let own = format!("agent alice {}", password_of("alice"));
    only_the_owner_may(&host, &[&own, "agent root roots-password"]);
}

#[test]
fn sshd_under_other_service_names_and_ubuntus_two_sudos_refuse_the_guesser() {
    let builder = Host::builder().debian(Debian::Trixie).red_hat_style();
    let Some(host) = builder.users(USERS).boot() else {
        return;
    };
    // Neither service runs pam_loginuid, by which a login's service is otherwise known.
    host.root(
        r"set -e; cd /etc/pam.d
         grep -v pam_loginuid sshd | tee ssh-office >ssh.visitors
         printf 'PAMServiceName ssh-office\nMatch Address 127.0.66.0/24\nPAMServiceName SSH.Visitors\n' \
             >/etc/ssh/sshd_config.d/services.conf
         systemctl restart ssh
         mv /usr/bin/sudo /usr/bin/sudo.ws; ln -s sudo-rs /usr/bin/sudo",
    )
    .ok();
    host.write_policy(POLICY);
    host.root("tarbac enable").ok();
    only_the_owner_may(
        &host,
        &["sudo -k true", "sudo.ws -k true", "sudo.ws -ki true"],
    );
    host.wait_for_log(&["event=login", "service=ssh.visitors", "suspect=yes"]);
    assert_eq!(findings(&host, "no-loginuid").len(), 2);
    assert_eq!(notes(&host, "sudo-rs-silent").len(), 1);

    host.sudoers("postgres ALL=(ALL) !/usr/bin/id");
    host.root("tarbac trust set postgres 0.9").ok();
    host.write_policy(&POLICY.replace(r#""bob"]"#, r#""postgres"]"#));
    let mut prober = host.ssh("postgres").from(HOME).open();
    prober
        .answer("sudo.ws id", &[&password_of("postgres")])
        .says("not allowed")
        .fails();
    wait_until("the refusal counts", || {
        let history = host.root("tarbac history postgres --json").ok();
        history.contains("sudoers_refusal")
    });

    host.write_policy(&POLICY.replace(r#""su"]"#, r#""su", "sshd", "ssh-office"]"#));
    let ungated = findings(&host, "sshd-other-service");
    assert!(
        ungated.len() == 1 && ungated[0].contains("ssh.visitors"),
        "{ungated:?}"
    );
}
