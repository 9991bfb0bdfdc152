//! What real sshd, sudo, su and login write, in a container.

use tarbac_model::{Certificate, Key};
use tarbac_testbed::{Host, password_of, quote};

use crate::support::*;

const WRONG_PASSWORD: &str = "not it";

fn act(host: &Host) {
    let (right, wrong) = (password_of("alice"), WRONG_PASSWORD);
    let from = |user| host.ssh(user).from("127.0.9.1");
    from("alice").guess(1);
    from("nobody-here").keyboard_interactive().guess(1);
    from("alice").keyboard_interactive().guess(1);
    assert!(host.try_console("alice", wrong).is_err());
    let mut session = from("alice").open();
    session.answer("sudo -k true", &[]).fails();
    session
        .answer("sudo -k true", &[wrong, wrong, wrong])
        .fails();
    session.answer("su bob -c true", &[wrong]).fails();
    session.answer("sudo -k -u bob true", &[&right]).fails();
    let forged = "Accepted password for bob from 192.0.2.7 port 1 ssh2";
    session
        .run(&format!("logger -p auth.info -t sshd {forged}"))
        .ok();
    session.close();
    host.console("bob").close();
    host.root("useradd carol; userdel carol").ok();
    host.wait_for_log(&["delete user 'carol'"]);
    host.root("journalctl --sync").ok();
}

#[test]
fn a_real_hosts_journal_and_text_log_tell_the_same_but_for_a_forged_line() {
    let builder = Host::builder().without_product().users(&["alice", "bob"]);
    let Some(host) = builder.boot() else { return };
    host.root("echo 'alice ALL=(bob) !ALL' >>/etc/sudoers.d/10-users")
        .ok();
    act(&host);

    let command = tarbac_history::journalctl();
    let arguments: Vec<_> = command
        .get_args()
        .map(|word| word.to_str().unwrap())
        .collect();
    let journal = host
        .root(&format!("journalctl {}", arguments.join(" ")))
        .stdout;
    let text = host.auth_log();
    let story = |files: &[&[u8]]| {
        let mut options = options(None);
        options.uid_of = Some(|user| (user == "alice").then_some(1000));
        let read = try_read(files, options).unwrap();
        assert_eq!(read.report.unrecognised(), 0, "{:?}", read.report);
        let mut phrases = read.phrases();
        phrases.retain(|phrase| !phrase.starts_with("logout"));
        phrases.sort();
        phrases
    };
    let mut expected = vec![
        "Su alice x1",
        "Sudo alice x1",
        "Sudo alice x2",
        "added alice",
        "added bob",
        "added carol",
        "deleted carol",
        "login alice 127.0.9.1 password",
        "login bob local password",
        "refused alice bob",
        "wrong alice 127.0.9.1",
        "wrong alice 127.0.9.1",
        "wrong alice local",
        "wrong unknown nobody-here 127.0.9.1",
    ];
    assert_eq!(story(&[journal.as_bytes()]), expected);
    expected.insert(8, "login bob 192.0.2.7 password");
    assert_eq!(story(&[text.as_bytes()]), expected);
    assert_eq!(story(&[text.as_bytes(), journal.as_bytes()]), expected);
}

#[test]
fn a_real_sshds_keys_and_certificates_are_those_that_ssh_keygen_shows() {
    let builder = Host::builder().without_product().users(&["alice"]);
    let Some(host) = builder.boot() else { return };
    host.root(
        "set -e; cd /root; ssh-keygen -qN '' -t ecdsa -f ca; ssh-keygen -qN '' -t ed25519 -f key
         echo cert-authority $(cat ca.pub) >>~alice/.ssh/authorized_keys",
    )
    .ok();
    let fingerprint = |file| {
        host.root(&format!("ssh-keygen -lf {file} | cut -d ' ' -f 2"))
            .ok()
    };
    let authority = fingerprint("/root/ca.pub");
    let (odd_id, long_id) = ("CORP\\zoë (serial 1) CA RSA SHA256:x", "x".repeat(600));
    host.ssh("alice").key().run("true").ok();
    for id in [odd_id, &long_id] {
        host.root(&format!(
            "cd /root; ssh-keygen -qs ca -n alice -I {} key.pub",
            quote(id)
        ))
        .ok();
        let login = host.ssh("alice").wrong_key();
        login.option("IdentityFile=/root/key").run("true").ok();
    }
    let line = host.wait_for_log(&["Accepted", "ID xxx"]);
    assert_eq!(line[line.find("Accepted").unwrap()..].len(), 500);

    let read = try_read(&[host.auth_log().as_bytes()], options(None)).unwrap();
    let keys = Vec::from_iter(
        read.records
            .into_iter()
            .filter_map(|record| Some(*record.key?)),
    );
    let (inner, id) = (Key::plain(fingerprint("/root/key.pub")), odd_id.into());
    let certified = Key {
        certificate: Some(Certificate { authority, id }),
        ..inner.clone()
    };
    let plain = Key::plain(fingerprint("/opt/testbed/key.pub"));
    assert_eq!(keys, [plain, certified, inner]);
}
