//! The shipped policies for a bastion and a server behind it, with ProxyJump between the two.

use tarbac_testbed::{Host, SHARED, Ssh, password_of, wait_until};

use crate::proof::secret_in;

const BASTION: &str = include_str!("../../conf/examples/bastion.toml");
const BEHIND: &str = include_str!("../../conf/examples/behind-bastion.toml");
/// As the server sees it.
const BASTIONS_ADDRESS: &str = "127.0.5.10";
const OFFICE: &str = "127.0.10.1";

/// To the server, by way of a login to the bastion as `user` from `address`.
fn jump<'a>(bastion: &'a Host, user: &str, address: &str, methods: &str) -> Ssh<'a> {
    let name = format!("{user}-{address}-{}", methods.len());
    bastion.write_file(
        &format!("/etc/ssh/ssh_config.d/{name}.conf"),
        format!(
            "Host {name}\nHostName 127.0.0.1\nUser {user}\nBindAddress {address}\n\
             IdentityFile /opt/testbed/key\nPreferredAuthentications {methods}\nNumberOfPasswordPrompts 1\n"
        ),
    );
    let login = bastion.ssh(user).key().option("Port=2222");
    login.option(&format!("ProxyJump={name}"))
}

#[test]
fn the_bastion_holds_a_thief_and_one_persons_failures_land_on_nobody_else() {
    let shared = tempfile::tempdir().unwrap();
    let boot = |policy: String| {
        let builder = Host::builder()
            .users(&["alice", "bob", "carol"])
            .share(shared.path());
        builder
            .prepare("gpasswd -M alice,bob,carol staff")
            .policy(&policy)
            .boot()
    };
    let Some(bastion) = boot(BASTION.replace("198.51.100.0", "127.0.10.0")) else {
        return;
    };
    let server = boot(BEHIND.replace("198.51.100.10", BASTIONS_ADDRESS)).unwrap();
    let socket = format!("{SHARED}/server.socket");
    server
        .root(&format!("systemd-run -q socat UNIX-LISTEN:{socket},fork TCP:127.0.0.1:22,bind={BASTIONS_ADDRESS}"))
        .ok();
    bastion
        .root(&format!("systemd-run -q socat TCP-LISTEN:2222,bind=127.0.0.1,fork UNIX:{socket}; tarbac enable --door"))
        .ok();
    let offer = bastion.root("tarbac enrol alice --json").json();
    bastion.root("tarbac enrol bob").ok();
    let at_work = jump(&bastion, "alice", OFFICE, "publickey");
    wait_until("the relays are up", || at_work.run("true").success());
    assert!(at_work.open().can_sudo());
    server.wait_for_log(&["event=login user=alice", BASTIONS_ADDRESS]);

    jump(&bastion, "alice", "127.0.66.1", "publickey")
        .run("touch /tmp/planted")
        .fails();
    bastion.wait_for_log(&["event=door result=held user=alice", "127.0.66.1"]);
    server.root("test -e /tmp/planted").fails();

    let secret = secret_in(offer["uri"].as_str().unwrap());
    let code = bastion.root(&format!("oathtool --totp -b {secret}")).ok();
    let direct = bastion.ssh("alice").from("127.0.77.1").key();
    direct.run("true").says("PreferredAuthentications=").fails();
    let in_hotel = jump(
        &bastion,
        "alice",
        "127.0.77.1",
        "keyboard-interactive,publickey",
    );
    assert!(in_hotel.passwords(&[&code]).open().can_sudo());

    let stranded = jump(&bastion, "bob", "127.0.88.1", "publickey");
    stranded.run("true").fails();
    let open = bastion.root("tarbac requests --json").json();
    let bobs = open
        .as_array()
        .unwrap()
        .iter()
        .find(|it| it["user"] == "bob")
        .unwrap();
    let alice = bastion.ssh("alice").from(OFFICE).key();
    alice.run(&format!("tarbac approve {}", bobs["id"])).ok();
    stranded.run("true").ok();

    // Enough to be a spray, were the bastion not listed.
    for user in ["bob", "carol"] {
        jump(&bastion, user, OFFICE, "publickey")
            .methods("password")
            .guess(11);
    }
    let by_password = at_work
        .methods("password")
        .passwords(&[&password_of("alice")]);
    assert!(by_password.open().can_sudo());
}
