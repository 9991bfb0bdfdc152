//! Nothing grows without bound: not the process that loads the module, nor the state in a flood.
//!
//! The ignored tests are the full-size ones; docs/threat-model.md says how to run them.

use std::process::Command;
use std::time::Instant;

use serde_json::Value;
use tarbac_testbed::{Host, Output, wait_until};

use crate::faults::{assert_unshaken, install_c};
use crate::shared::status;
use crate::{ELSEWHERE, office};

const CHECKER: &str = include_str!("../../crates/bench/pam_checker.c");

/// `flood FAILURES ORIGINS`. One failure in four is against alice; the other names are all new.
const FLOOD: &str = r#"
#include <security/pam_appl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
int answer(int n, const struct pam_message **asked, struct pam_response **answers, void *data) {
    (*answers = calloc(1, sizeof **answers))->resp = strdup("wrong");
    return PAM_SUCCESS;
}
int main(int argc, char **argv) {
    pam_handle_t *pamh;
    if (pam_start("driven", NULL, &(struct pam_conv){answer}, &pamh)) return 2;
    for (int i = 0; i < atoi(argv[1]); i++) {
        char text[40];
        int origin = i % atoi(argv[2]);
        sprintf(text, "2001:db8:%x:%x::1", origin >> 16, origin & 0xffff);
        pam_set_item(pamh, PAM_RHOST, text);
        sprintf(text, "guess%d", i);
        pam_set_item(pamh, PAM_USER, i % 4 ? text : "alice");
        if (pam_authenticate(pamh, 0) != PAM_AUTH_ERR) return 1;
    }
}
"#;

const STACK: &str = "auth optional pam_tarbac.so
auth required /usr/lib/pam_checker.so
account [perm_denied=die default=ignore] pam_tarbac.so
account required pam_permit.so
session optional pam_tarbac.so
session required pam_permit.so
";

pub fn driven_host() -> Option<Host> {
    let host = office()?;
    let driver = include_str!("../../crates/bench/pam_driver.c");
    install_c(
        &host,
        CHECKER,
        &["-shared", "-fPIC", "-lpam"],
        "/usr/lib/pam_checker.so",
    );
    install_c(&host, FLOOD, &["-lpam"], "/usr/bin/flood");
    install_c(&host, driver, &["-lpam"], "/usr/bin/pam_driver");
    host.write_file("/etc/pam.d/driven", STACK);
    Some(host)
}

/// As [`Host::root`], without its time limit.
fn patiently(host: &Host, command: &str) -> Output {
    let job = format!("({command} >out 2>err; echo $? >end) &>/dev/null &");
    host.root(&format!("cd /tmp; rm -f end; {job}")).ok();
    let wait = "timeout 60 sh -c 'until test -s /tmp/end; do sleep 0.2; done'";
    while host.root(wait).status == 124 {}
    host.root("cd /tmp; cat out; cat err >&2; exit $(cat end)")
}

/// Every other transaction is a login and the rest are wrong passwords. Returns what was printed.
fn load_and_unload(host: &Host, wrapper: &str, count: u32) -> String {
    let logins = || status(host, "postgres")["logins"].as_u64();
    let before = logins().expect("a count");
    let run = format!("PASSWORD=right {wrapper} pam_driver repeat driven postgres {count}");
    let output = patiently(host, &run);
    assert_eq!(output.ok(), "0", "descriptors left open");
    assert_eq!(logins(), Some(before + u64::from(count / 2)));
    output.stderr
}

/// What the host has learned of alice, and of postgres, who is suspended.
fn known_of_real_users(host: &Host) -> [Value; 3] {
    let [alice, postgres] = ["alice", "postgres"].map(|user| status(host, user));
    [&alice["logins"], &alice["origins"], &postgres["suspended"]].map(Value::clone)
}

/// Floods the host, checks that real users are untouched, and returns the number of state files.
fn flood(host: &Host, failures: u32, origins: u32) -> u32 {
    host.ssh("alice").from("127.0.20.1").run("true").ok();
    host.root("tarbac trust suspend postgres").ok();
    let known = known_of_real_users(host);
    assert!(known[0] == 1 && known[1].to_string().contains("127.0.20.0/24") && known[2] == true);
    let began = Instant::now();
    patiently(host, &format!("flood {failures} {origins}")).ok();
    let files = host.root("find /var/lib/tarbac /run/tarbac | wc -l").ok();
    let kibibytes = |script: &str| host.root(script).stdout.trim().parse().unwrap_or(0_u32);
    let disk = kibibytes("du -sk /var/lib/tarbac | cut -f1");
    let memory = kibibytes("grep -s VmHWM /proc/$(pgrep -x tarbacd)/status | tr -cd 0-9");
    println!(
        "{:?}, {files} files, {disk} KiB; the daemon peaked at {memory} KiB",
        began.elapsed()
    );
    assert!((1..200_000).contains(&disk) && memory < 100_000);

    assert_eq!(known_of_real_users(host), known);
    assert_unshaken(host);
    assert_eq!(
        host.ssh("alice").from(ELSEWHERE).run("id -Gn").ok(),
        "alice"
    );
    files.parse().expect("a count")
}

#[test]
fn repeated_loads_leak_no_descriptor_and_a_flood_leaves_the_spool_bounded() {
    let Some(host) = driven_host() else { return };
    load_and_unload(&host, "", 200);
    host.root("systemctl stop tarbacd").ok();
    // One origin fills one shard of the spool, so its limit is reached soon. Unbounded: 15,000.
    let files = flood(&host, 12_000, 1);
    assert!(files < 4_000, "{files} files");
}

#[test]
fn logouts_forget_ended_sessions_while_the_daemon_is_stuck() {
    let Some(host) = driven_host() else { return };
    let log_in = "PASSWORD=right pam_driver once driven postgres >/dev/null";
    host.root("kill -STOP $(cat /run/tarbac/tarbacd.pid)").ok();
    let ended = host.root(&format!("{log_in}; ls -d /run/tarbac/sessions/* | head -1"));
    let ended = ended.ok();
    assert!(ended.starts_with("/run/tarbac/sessions/"), "{ended}");
    host.root(&format!("while test -e {ended}; do {log_in} || exit; done"))
        .ok();

    host.root("test -L /run/tarbac/sweep && kill -CONT $(cat /run/tarbac/tarbacd.pid)")
        .ok();
    wait_until("the daemon takes over again", || {
        !host.root("test -L /run/tarbac/sweep").success()
    });
}

#[test]
#[ignore = "takes minutes"]
fn a_million_failures_leave_the_state_bounded_without_the_daemon() {
    let Some(host) = driven_host() else { return };
    host.root("systemctl stop tarbacd").ok();
    assert!(flood(&host, 1_000_000, 1_000_000) < 80_000);
}

#[test]
#[ignore = "takes minutes"]
fn a_million_failures_leave_the_state_bounded_with_the_daemon() {
    let Some(host) = driven_host() else { return };
    assert!(flood(&host, 1_000_000, 1_000_000) < 200_000);
}

#[test]
#[ignore = "takes minutes, and needs valgrind and libc6-dbg of the container's release"]
fn ten_thousand_loads_leak_no_memory_under_valgrind() {
    let Some(host) = driven_host() else { return };
    let pack =
        "tar -c /usr/bin/valgrind* /usr/libexec/valgrind/*{memcheck,core,.supp}* /usr/lib/debug";
    let packed = Command::new("bash")
        .args(["-c", pack])
        .output()
        .expect("bash starts");
    assert!(packed.status.success(), "valgrind or libc6-dbg is missing");
    host.write_file("/tmp/valgrind.tar", packed.stdout);
    host.root("tar -C / -xf /tmp/valgrind.tar").ok();

    let valgrind = "valgrind --leak-check=full --error-exitcode=9";
    let [few, many] = [100, 10_000].map(|count| {
        let report = load_and_unload(&host, valgrind, count);
        println!("{report}");
        let in_use = report
            .lines()
            .find_map(|line| line.split_once("in use at exit"));
        in_use.expect("a heap summary").1.to_owned()
    });
    assert_eq!(few, many, "memory that is still reachable must not grow");
}
