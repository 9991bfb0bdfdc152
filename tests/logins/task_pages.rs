//! The manual's task pages, each command run as it is written there.

use std::collections::VecDeque;

use tarbac_testbed::{Host, SHARED, Session, Ssh, password_of, wait_until};

use crate::HOME;
use crate::package::stock;
use crate::proof::{enrol, secret_in};

const HOTEL: &str = "127.0.77.1";

/// The `sh` blocks of a page that have not been run yet.
pub struct Page(VecDeque<String>);

impl Page {
    pub fn new(text: &str) -> Self {
        Self(blocks(text, "sh").map(Into::into).collect())
    }

    /// The next block's commands. A here-document stays with its command.
    pub fn commands(&mut self) -> Vec<String> {
        let block = self.0.pop_front().expect("another block");
        let (mut lines, mut commands) = (block.lines(), Vec::new());
        while let Some(first) = lines.next() {
            let mut command = first.to_owned();
            while first.ends_with("<<'END'") && !command.ends_with("\nEND") {
                command += &format!("\n{}", lines.next().expect("END"));
            }
            commands.push(command);
        }
        commands
    }

    /// Runs the next block in a new login, and returns what it printed.
    #[track_caller]
    pub fn run(&mut self, login: &Ssh) -> String {
        let (mut session, mut shown) = (login.open(), String::new());
        for command in self.commands() {
            if command.contains("# from a new login") {
                session = login.open();
            }
            shown += &match command.strip_prefix("sudo ") {
                Some(command) => session.sudo(command),
                None if command == "tarbac enrol" => enrol(&mut session, ""),
                None => session.run(&command),
            }
            .ok();
            shown.push('\n');
        }
        shown
    }

    pub fn finish(self) {
        assert!(self.0.is_empty(), "never run: {:?}", self.0);
    }
}

pub fn blocks<'a>(text: &'a str, language: &'a str) -> impl Iterator<Item = &'a str> {
    let fenced = text.split("```").skip(1).step_by(2);
    fenced.filter_map(move |block| block.strip_prefix(language)?.strip_prefix('\n'))
}

/// Stands in for alice's own machine: its ssh knows the pages' host names, and comes from `address`.
/// It is root's shell, since any other user's ssh to this host would count as an insider's.
fn laptop<'a>(host: &'a Host, address: &str) -> Session<'a> {
    host.write_file(
        "/root/.ssh/config",
        format!(
            "Host example.org bastion db1 web1 web2\nHostName 127.0.0.1\nUser alice\nBindAddress {address}\n\
             IdentityFile /opt/testbed/key\nPreferredAuthentications publickey\n"
        ),
    );
    host.root(&format!("echo root:{} | chpasswd", password_of("root")))
        .ok();
    host.console("root")
}

/// The present code may be the one that confirmed the enrolment.
fn next_code(host: &Host, enrolment: &str) -> String {
    let secret = secret_in(enrolment);
    (host.root(&format!("oathtool --totp -b -N '30 seconds' {secret}"))).ok()
}

#[track_caller]
fn assert_alice_has_sudo(shell: &mut Session) {
    let password = password_of("alice");
    let shown = shell.answer("echo $USER; sudo -k id -un", &[&password]);
    shown.says("alice").says("root").ok();
}

#[test]
fn the_cloud_page_leaves_a_stolen_key_worthless_and_the_owner_one_code_away() {
    let cloud_image =
        "echo 'alice ALL=(ALL) NOPASSWD:ALL' >/etc/sudoers.d/10-users; passwd -l alice
        printf 'PasswordAuthentication no\nKbdInteractiveAuthentication no\n' \
            >/etc/ssh/sshd_config.d/50-cloud-init.conf; systemctl reload ssh";
    let Some(host) = stock(Host::builder().prepare(cloud_image)) else {
        return;
    };
    host.root(&format!("cp {SHARED}/inputs/*.deb ~alice")).ok();
    let mut page = Page::new(include_str!("../../docs/tasks/cloud.md"));
    let alice = host.ssh("alice").from(HOME).key();
    page.run(&alice);
    let enrolment = page.run(&alice);
    assert!(enrolment.contains("no problem found"), "{enrolment}");
    page.run(&alice);
    let status = page.run(&alice);
    assert!(
        status.contains("(enforcing)") && !status.contains("[0."),
        "{status}"
    );

    let mut laptop = laptop(&host, HOTEL);
    laptop
        .run("ssh example.org true")
        .says("this login is held")
        .fails();
    laptop
        .answer(&page.commands()[0], &[&next_code(&host, &enrolment)])
        .ok();
    assert_alice_has_sudo(&mut laptop);
    host.ssh("alice").from(HOTEL).key().run("sudo true").ok();
    page.finish();
}

#[test]
fn the_bastion_page_leads_to_a_server_that_is_reached_only_with_a_code() {
    let text = include_str!("../../docs/tasks/bastion.md").replace("198.51.100.10", "127.0.5.10");
    let shared = tempfile::tempdir().unwrap();
    let boot = || {
        let fresh = "install -D -m 644 /usr/share/tarbac/policy.toml /etc/tarbac/policy.toml";
        let host = Host::builder()
            .users(&["alice"])
            .share(shared.path())
            .boot()?;
        host.root(fresh).ok();
        Some(host)
    };
    let Some((bastion, server)) = boot().zip(boot()) else {
        return;
    };
    let mut page = Page::new(&text);
    let at_work = bastion.ssh("alice").from(HOME).key();
    page.run(&at_work);
    let enrolment = page.run(&at_work);
    page.run(&at_work);

    let line = blocks(&text, "toml").next().unwrap();
    let editor = format!(
        "#!/bin/sh\nsed -i 's/^familiar_origins = .\"local\".$/{}/' \"$1\"",
        line.trim()
    );
    server.write_file("/usr/local/bin/editor", editor);
    server.root("chmod 755 /usr/local/bin/editor").ok();
    let through_bastion = server.ssh("alice").from("127.0.5.10").key();
    page.run(&through_bastion);
    assert!(
        server
            .read_file("/etc/tarbac/policy.toml")
            .contains(line.trim())
    );
    page.run(&through_bastion);

    let socket = format!("{SHARED}/server.socket");
    server
        .root(&format!(
            "systemd-run -q socat UNIX-LISTEN:{socket},fork TCP:127.0.0.1:22,bind=127.0.5.10"
        ))
        .ok();
    bastion
        .root(&format!(
            "systemd-run -q socat TCP-LISTEN:2222,bind=127.0.0.1,fork UNIX:{socket}"
        ))
        .ok();
    let relayed = bastion.ssh("alice").key().option("Port=2222");
    wait_until("the relays are up", || relayed.run("true").success());
    let (mut laptop, commands) = (laptop(&bastion, HOTEL), page.commands());
    laptop
        .run("printf 'Host db1\\nPort 2222\\n' >>.ssh/config")
        .ok();
    laptop.run(&commands[1]).fails();
    laptop
        .answer(&commands[0], &[&next_code(&bastion, &enrolment)])
        .ok();
    laptop.run(&commands[1]).ok();
    assert_alice_has_sudo(&mut laptop);
    server.wait_for_log(&["event=gate result=allowed user=alice", "mode=enforcing"]);
    page.finish();
}

#[test]
fn the_on_call_page_gets_an_engineer_in_with_or_without_a_phone() {
    let admins = "echo 'alice,bob ALL=(ALL) ALL' >/etc/sudoers.d/10-users";
    let builder = Host::builder().users(&["alice", "bob", "carol"]);
    let Some(host) = builder.prepare(admins).boot() else {
        return;
    };
    let [alice, bob, carol] = ["alice", "bob", "carol"].map(|user| host.ssh(user).from(HOME).key());
    for (user, login) in [("alice", &alice), ("bob", &bob)] {
        login.run("true").ok();
        host.wait_for_log(&[&format!("Accepted publickey for {user}")]);
    }
    host.root(
        "set -e; tarbac init --write; tarbac enable --door; tarbac trust set carol 0.9
        sed -i 's/^mode = .*/mode = \"enforcing\"/' /etc/tarbac/policy.toml",
    )
    .ok();
    host.sudoers("carol ALL=(ALL) ALL");
    let enrolment = enrol(&mut alice.open(), "").ok();
    let mut page = Page::new(include_str!("../../docs/tasks/on-call.md"));

    let mut with_phone = laptop(&host, HOTEL);
    with_phone.run("ssh example.org").says("is held").fails();
    with_phone
        .answer(&page.commands()[0], &[&next_code(&host, &enrolment)])
        .ok();
    assert_alice_has_sudo(&mut with_phone);
    with_phone.close();

    let (mut without, plain) = (laptop(&host, "127.0.88.1"), page.commands().remove(0));
    let held = without.run(&plain).fails();
    let id = &held.split("tarbac approve ").nth(1).expect(&held)[..8];
    page.0[0] = page.0[0].replace("5c1e07a9", id);
    page.run(&bob);
    without.run(&plain).ok();
    assert_alice_has_sudo(&mut without);

    page.run(&alice);
    assert!(!carol.open().can_sudo());
    page.run(&alice);
    assert!(carol.open().can_sudo());
    page.run(&alice);
    assert!(!carol.open().can_sudo());
    page.finish();
}

#[test]
fn the_audit_page_gathers_one_review() {
    let Some(host) = crate::office() else { return };
    host.sudoers("alice ALL=(ALL) NOPASSWD: ALL");
    let mut page = Page::new(include_str!("../../docs/tasks/audit.md"));
    let (mut laptop, mut shown) = (laptop(&host, HOME), String::new());
    for _ in 0..3 {
        shown += &laptop
            .run(&format!("(set -e; {}\n)", page.commands().join("\n")))
            .ok();
    }
    page.finish();
    assert!(
        shown.contains("operator") && shown.contains("bob"),
        "{shown}"
    );
    laptop.run("grep testbed,alice,operator q3.csv && grep -c operator q3.html && grep -c testbed db1-report.html").ok();
}
