//! How soon a proof, a request and its approval count on another host.

use std::thread;

use tarbac_testbed::Output;

use crate::percentiles::percentiles;
use crate::rig::{HOME, Rig};
use crate::{ROUNDS, TARGET_SECONDS};

/// Seconds from the start of `cause` to the end of the first `effect` that succeeds. Each runs the
/// shell text that it is given around its own command. The containers share one clock.
fn delay(
    cause: impl FnOnce(&str) -> Output + Send,
    effect: impl FnOnce(&dyn Fn(&str) -> String) -> Output,
) -> f64 {
    let until = |command: &str| {
        format!(
            "for _ in $(seq 500); do {command} &>/dev/null && break; sleep 0.02; done; date +@%s.%N"
        )
    };
    let (began, ended) = thread::scope(|scope| {
        let began = scope.spawn(|| cause("sleep 1; date +@%s.%N"));
        let ended = effect(&until);
        (began.join().unwrap(), ended)
    });
    let time = |output: Output| {
        let text = output.ok();
        let stamp = text.lines().find_map(|line| line.strip_prefix('@'));
        stamp.unwrap().trim().parse::<f64>().unwrap()
    };
    time(ended) - time(began)
}

/// Says whether every round met the target.
pub fn run(rig: &Rig) -> bool {
    rig.share_proofs(true);
    let offer = rig.enrolled_on_a("olga");
    rig.trusted("lead");
    rig.b
        .write_file("/etc/sudoers.d/30-bench", "olga ALL=(ALL) NOPASSWD: ALL\n");
    let (mut proved, mut asked, mut approved) = (Vec::new(), Vec::new(), Vec::new());
    for round in 0..ROUNDS {
        let (hotel, code) = (format!("127.1.{round}.1"), &offer["recovery_codes"][round]);
        let [on_a, on_b] = [&rig.a, &rig.b].map(|host| host.ssh("olga").from(&hotel).key());
        proved.push(delay(
            |stamp| on_a.run(&format!("{stamp}; echo {code} | tarbac prove")),
            |until| rig.b.root(&until(&on_b.script("sudo -n true"))),
        ));

        let mut away = on_b.from(&format!("127.2.{round}.1")).open();
        asked.push(delay(
            |stamp| away.run(&format!("{stamp}; tarbac request --reason bench")),
            |until| rig.a.root(&until("tarbac requests | grep olga")),
        ));
        let id = &rig.a.root("tarbac requests --json").json()[0]["id"];
        let lead = rig.a.ssh("lead").from(HOME).key();
        approved.push(delay(
            |stamp| lead.run(&format!("{stamp}; tarbac approve {id}")),
            |until| away.run(&until("sudo -n true")),
        ));
    }
    rig.share_proofs(false);
    let mut is_met = true;
    for (what, delays) in [
        ("proof on a to a new login's sudo on b", proved),
        ("request on b to its listing on a", asked),
        ("approval on a to sudo on b", approved),
    ] {
        is_met &= delays.iter().all(|delay| *delay <= TARGET_SECONDS);
        println!("{what}: {}", percentiles(delays));
    }
    is_met
}
