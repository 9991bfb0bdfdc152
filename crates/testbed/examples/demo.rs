//! `make demo`: a theft and a journey, with real ssh and sudo on a throw-away host. Each claim is checked.

use std::process::ExitCode;

use tarbac_testbed::{Host, Ssh};

const OFFICE: &str = "127.0.10.1";
const THIEF: &str = "127.0.66.1";
const HOTEL: &str = "127.0.77.1";
const WITH_A_CODE: &str = "keyboard-interactive,publickey";

const POLICY: &str = r#"version = 1

[host]
mode = "enforcing"
gate = ["sudo"]
familiar_origins = ["127.0.10.0/24"]

[proof]
hold = "unfamiliar"

[users.alice]
initial_trust = 0.9

[roles.operator]
members = ["alice", "bob"]
groups = ["ops"]
min_trust = 0.5
permissions = { sudo = ["run"] }
"#;

fn main() -> ExitCode {
    println!("Starting a throw-away Debian container; this machine's own PAM is not touched.");
    let Some(host) = Host::start(POLICY, &["alice", "bob"]) else {
        return ExitCode::from(2);
    };
    println!("Its sudoers lets alice and bob run anything. Its policy:\n");
    indent(POLICY);
    let alice = |origin: &str| host.ssh("alice").key().from(origin);

    println!("\n1. The admin sets up the door, and alice's authenticator app.");
    indent("root# tarbac enable --door\nroot# tarbac enrol alice");
    host.root("tarbac enable --door").ok();
    let offer = host.root("tarbac enrol alice --json").json();
    let uri = offer["uri"].as_str().expect("a URI");
    let secret = uri.split(['=', '&']).nth(1).expect("a secret");

    println!("\n2. alice logs in from the office, and is asked nothing.");
    log_in(
        &alice(OFFICE),
        &format!("ssh -b {OFFICE} alice@127.0.0.1"),
        true,
    );

    println!("\n3. A thief has her key, and gets no shell.");
    be_held(&alice(THIEF), THIEF);

    println!("\n4. Nor does a stranger who tries 12 wrong passwords and then guesses right.");
    let stranger = host.ssh("alice").from(THIEF);
    stranger.guess(12);
    be_held(&stranger, THIEF);

    println!("\n5. alice is in a hotel. She is held too, types one code, and has her role.");
    be_held(&alice(HOTEL), HOTEL);
    let code = host.root(&format!("oathtool --totp -b {secret}")).ok();
    let command =
        format!("ssh -b {HOTEL} -o PreferredAuthentications={WITH_A_CODE} alice@127.0.0.1");
    let login = alice(HOTEL).methods(WITH_A_CODE).passwords(&[&code]);
    log_in(
        &login,
        &format!("{command}\nVerification code: {code}"),
        true,
    );

    println!("\n6. For twelve hours she is not asked there again.");
    log_in(
        &alice(HOTEL),
        &format!("ssh -b {HOTEL} alice@127.0.0.1"),
        true,
    );

    println!("\n7. bob has the same role, but is new here.");
    let bob = host.ssh("bob").key().from(OFFICE);
    log_in(&bob, &format!("ssh -b {OFFICE} bob@127.0.0.1"), false);

    println!("\n8. What the administrator sees.");
    indent("root# tarbac status alice");
    indent(&host.root("tarbac status alice").ok());
    ExitCode::SUCCESS
}

fn be_held(login: &Ssh<'_>, origin: &str) {
    let output = login.run("id");
    indent(&format!("$ ssh -b {origin} alice@127.0.0.1"));
    for line in output.says("this login is held").fails().lines() {
        if line.starts_with("tarbac:") {
            indent(line);
        }
    }
}

fn log_in(login: &Ssh<'_>, command: &str, trusted: bool) {
    indent(&format!("$ {command}"));
    let mut session = login.open();
    let groups = session.groups();
    let user = &groups[0];
    indent(&format!("{user}$ id -Gn\n{}", groups.join(" ")));
    assert_eq!(groups.iter().any(|group| group == "ops"), trusted);
    let output = session.sudo("whoami");
    indent(&format!("{user}$ sudo whoami\n{}", output.stdout.trim()));
    assert_eq!(output.success(), trusted, "{output}");
}

fn indent(text: &str) {
    for line in text.lines() {
        println!("{}", format!("   {line}").trim_end());
    }
}
