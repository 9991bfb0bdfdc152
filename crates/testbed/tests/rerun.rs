//! `root_or_rerun`, tried by running this very program as a user in a container.

use std::{env, fs};

use tarbac_testbed::{Host, root_or_rerun};

/// The test that the other one runs. `TARBAC_TEST_VERDICT=fail` makes it fail once it is root.
#[test]
fn a_test_that_asks_for_root_goes_on_as_root() {
    let Some(()) = root_or_rerun() else { return };
    let status = fs::read_to_string("/proc/self/status").unwrap();
    assert!(status.contains("\nUid:\t0\t0\t"), "{status}");
    assert_ne!(env::var("TARBAC_TEST_VERDICT").as_deref(), Ok("fail"));
}

#[test]
fn a_users_test_gets_the_verdict_of_its_rerun_and_fails_where_sudo_refuses() {
    let builder = Host::builder().without_product().without_systemd();
    let Some(host) = builder.users(&["alice", "bob"]).boot() else {
        return;
    };
    let program = fs::read(env::current_exe().unwrap()).unwrap();
    host.write_file("/usr/local/bin/tests", program);
    host.root("chmod 755 /usr/local/bin/tests").ok();
    host.sudoers("alice ALL=(ALL) NOPASSWD: ALL");
    let run = |user: &str, verdict: &str| {
        let command = format!("TARBAC_TEST_VERDICT={verdict} tests goes_on_as_root");
        host.as_user(user, &command)
    };
    run("alice", "pass").says("1 passed").ok();
    run("alice", "fail").says("failed as root").fails();
    let refused = run("bob", "pass");
    refused.says("needs root").says("password").fails();
}
