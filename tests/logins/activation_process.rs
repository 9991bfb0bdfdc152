//! What the setuid helper does with its caller's environment, descriptors, signals and terminal.

use tarbac_testbed::{Host, password_of, quote, wait_until};

use crate::HOME;
use crate::activation::{activate, host, piped};

const HELPER: &str = "/usr/libexec/tarbac/tarbac-activate";

/// A terminal of alice's that takes single keys.
struct Pane<'a>(&'a Host);

impl<'a> Pane<'a> {
    fn open(host: &'a Host) -> Self {
        let tmux = "tmux new-session -d -x 200 -y 200 'bash --norc'";
        host.ssh("alice").from(HOME).run(tmux).ok();
        Self(host)
    }

    fn press(&self, keys: &str) {
        self.0
            .as_user("alice", &format!("tmux send-keys {keys}"))
            .ok();
    }

    fn enter(&self, line: &str) {
        self.press(&format!("{} Enter", quote(line)));
    }

    fn screen(&self) -> String {
        self.0.as_user("alice", "tmux capture-pane -p").ok()
    }

    #[track_caller]
    fn shows(&self, text: &str, times: usize) {
        let what = format!("the screen shows {text:?} {times} times");
        wait_until(&what, || self.screen().matches(text).count() >= times);
    }

    #[track_caller]
    fn sleep_is(&self, state: &str) {
        let find = format!("pgrep --runstates {state} -f '^sleep 600'");
        wait_until(&find, || self.0.root(&find).success());
    }
}

impl Drop for Pane<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!(
                "{}",
                self.0
                    .as_user("alice", "tmux capture-pane -p")
                    .text()
                    .trim()
            );
        }
    }
}

#[test]
fn the_command_inherits_what_it_would_without_the_helper() {
    let Some(host) = host() else { return };
    let setting = "export TMPDIR=/var/tmp LD_LIBRARY_PATH=/opt/none ODD=$'a=b\\n\\xff'; cd /usr
        umask 027; ulimit -Sn 100 -Sf 1000 -St 50; trap '' HUP; exec 7</etc/passwd";
    let probe = "sh -c 'env | sort | grep -av ^_=; umask; ls /proc/self/fd; cat /proc/self/limits
        grep -E \"^(Uid|Gid|SigBlk|SigIgn|Cap(Prm|Eff|Amb))\" /proc/self/status'";
    let activated = piped(&format!("admin -- {probe}"));
    let both =
        format!("{setting}\ntrue | {probe} >~/plain; {activated} >~/seen; diff -a ~/plain ~/seen");
    host.ssh("alice").from(HOME).run(&both).ok();
    host.root("cat /home/alice/seen").says("TMPDIR=/var/tmp");
}

#[test]
fn the_status_is_the_commands_and_bad_input_is_2() {
    let Some(host) = host() else { return };
    let ssh = host.ssh("alice").from(HOME);
    let status = |command: &str| ssh.run(&format!("{command}; echo $?")).ok();
    assert_eq!(status(&piped("admin -- sh -c 'exit 42'")), "42");
    assert_eq!(status(&piped("admin -- sh -c 'kill -USR1 $$'")), "138");
    assert_eq!(status(&piped("admin -- bash -c 'kill -35 $$'")), "163");
    for (command, why) in [
        ("tarbac drop operator -- /no/such", "cannot run /no/such"),
        (
            "tarbac drop operator -- /root/.profile",
            "Permission denied",
        ),
        ("tarbac activate admin --for soon", "such as 90s"),
        ("tarbac activate admin --for 999d", "366 days"),
        ("tarbac activate admin --reason $(seq -s, 999)", "longer"),
        ("setpriv --no-new-privs tarbac drop operator", "setuid root"),
        (HELPER, "usage"),
    ] {
        assert_eq!(ssh.run(command).says(why).status, 2, "{command}");
    }
}

#[test]
fn closed_streams_and_low_limits_neither_break_nor_mislead_it() {
    let Some(host) = host() else { return };
    let ssh = host.ssh("alice").from(HOME);
    let drop = format!("{HELPER} drop operator --");
    ssh.run(&format!("{drop} sh -c 'id -Gn >~/groups' <&- >&- 2>&-"))
        .ok();
    assert_eq!(host.read_file("/home/alice/groups"), "alice\n");
    assert_eq!(
        ssh.run(&format!("trap '' CHLD; {drop} id -Gn")).ok(),
        "alice"
    );

    let groups = piped("admin -- id -Gn");
    ssh.run(&format!("ulimit -Sn 8 -Sf 0; umask 777; {groups}"))
        .says("admins")
        .ok();
    // Whether root may raise a hard limit depends on the container engine.
    let hard = ssh.run(&format!("ulimit -n 8; {groups}"));
    let is_refused = hard.status == 2 && hard.stderr.contains("RLIMIT_NOFILE");
    assert!(is_refused || hard.stdout.contains("admins"), "{hard}");
    let loose = "find /run/tarbac /var/lib/tarbac -mindepth 1 -type d,f ! -user root -o -type d ! -perm -700";
    assert_eq!(host.root(loose).ok(), "");
}

#[test]
fn the_supervisor_is_roots_holds_nothing_of_the_callers_and_goes_with_the_last_descendant() {
    let Some(host) = host() else { return };
    let detach = piped("admin -- setsid --fork sh -c 'exec sleep 600 <&- >&- 2>&- 7>&-' 7>&1");
    let ssh = host.ssh("alice").from(HOME);
    ssh.run(&format!("{detach} | cat")).ok();

    let supervisor = host.root("pgrep -x tarbac-activate --runstates S,R").ok();
    let status = host.root(&format!("cat /proc/{supervisor}/status"));
    status.says("Uid:\t0\t0\t0\t0").says("Gid:\t0\t0\t0\t0");
    assert_eq!(
        host.root(&format!("ps -o comm= --ppid {supervisor}")).ok(),
        "sleep"
    );
    assert_eq!(
        host.root(&format!("readlink /proc/{supervisor}/cwd")).ok(),
        "/"
    );
    ssh.run(&format!("kill {supervisor}"))
        .says("not permitted")
        .fails();

    ssh.run(&format!("kill $(pgrep -P {supervisor})")).ok();
    wait_until("the supervisor has gone", || {
        !host.root(&format!("test -e /proc/{supervisor}")).success()
    });
}

#[test]
fn a_signal_to_the_helper_reaches_the_command() {
    let Some(host) = host() else { return };
    let command =
        "admin -- sh -c 'trap \"exit 9\" TERM; touch ~/ready; while :; do sleep 0.1; done'";
    let script = format!(
        "{} & until [ -e ~/ready ]; do sleep 0.05; done; kill $!; wait $!",
        piped(command)
    );
    assert_eq!(host.ssh("alice").from(HOME).run(&script).status, 9);
}

#[test]
fn the_password_is_never_echoed_and_echo_comes_back_after_ctrl_c_and_ctrl_z() {
    let Some(host) = host() else { return };
    let pane = Pane::open(&host);
    // dash, unlike bash, does not mend the terminal's settings itself.
    pane.enter("PS1='dash> ' exec dash");
    let echo_is_on = "stty -a | grep -q ' echo ' && echo echoing-$((1+1))";
    for (round, key) in [(1, "C-c"), (2, "C-z")] {
        pane.enter("tarbac activate admin -- id -Gn");
        pane.shows("Password:", round);
        pane.press(key);
        pane.shows("\ndash>", 2 * round);
        pane.enter(echo_is_on);
        pane.shows("echoing-2", round);
    }
    pane.enter("fg");
    pane.shows("Password:", 3);
    pane.enter(&password_of("alice"));
    pane.shows("admins", 1);
    assert!(!pane.screen().contains(&password_of("alice")));
}

#[test]
fn job_control_works_on_an_activated_command_and_in_an_activated_shell() {
    let Some(host) = host() else { return };
    let pane = Pane::open(&host);
    let stop_resume_and_interrupt = |round| {
        pane.sleep_is("S");
        pane.press("C-z");
        pane.shows("Stopped", round);
        pane.sleep_is("T");
        pane.enter("fg");
        pane.sleep_is("S");
        pane.press("C-c");
        pane.enter("echo status $?");
        pane.shows("status 130", round);
    };
    pane.enter("tarbac drop operator -- sleep 600");
    stop_resume_and_interrupt(1);
    pane.enter("tarbac drop operator -- bash --norc");
    pane.enter("sleep 600");
    stop_resume_and_interrupt(2);

    pane.enter("suspend");
    pane.shows("Stopped", 3);
    pane.enter("echo outer $(id -Gn).");
    pane.shows("outer alice ops.", 1);
    pane.enter("fg");
    pane.enter("echo inner $(id -Gn).");
    pane.shows("inner alice.", 1);
}

#[test]
fn a_hang_up_ends_an_activated_shell_and_its_supervisor() {
    let Some(host) = host() else { return };
    let mut alice = host.ssh("alice").from(HOME).open();
    activate(&mut alice, "admin").ok();
    let helpers = "pgrep -x tarbac-activate";
    assert_eq!(host.root(helpers).ok().lines().count(), 2);
    host.root("kill $(pgrep -x ssh)").ok();
    wait_until("both have gone", || !host.root(helpers).success());
}
