//! `make bench-fleet`: how soon a report reaches sudo, and what a large fleet costs one host.

mod crowd;
mod percentiles;
mod proofs;
#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../../tests/cluster/rig.rs"]
mod rig;

use std::time::{Duration, Instant};
use std::{env, fs, thread};

use anyhow::Context;
use tarbac_testbed::{Host, SHARED};

use percentiles::percentiles;
use rig::{ELSEWHERE, HOME, Rig, eventually, health};

const ROUNDS: usize = 10;
const TARGET_SECONDS: f64 = 2.0;

/// From the start of `cause` on a, which follows the guesses, to the end of the first `sudo` that
/// b refuses. The containers share one clock.
fn delay(rig: &Rig, user: &str, from: &str, guesses: usize, cause: &str) -> f64 {
    let mut on_b = rig.b.ssh(user).from(from).open();
    eventually("sudo works", || on_b.run("sudo -n true").success());
    rig.a.ssh(user).from(ELSEWHERE).guess(guesses);
    let (began, refused) = thread::scope(|scope| {
        let began = scope.spawn(|| {
            rig.a
                .root(&format!("sleep 1; date +%s.%N; {cause} >/dev/null"))
                .ok()
        });
        let refused = on_b
            .run("while sudo -n true 2>/dev/null; do sleep 0.02; done >/dev/null; date +%s.%N")
            .ok();
        (began.join().unwrap(), refused)
    });
    let seconds = |text: &str| text.lines().last().unwrap().trim().parse::<f64>().unwrap();
    seconds(&refused) - seconds(&began)
}

/// Says whether every round met the target.
fn alarms(rig: &Rig) -> bool {
    rig.veteran_of_a("alice");
    rig.b
        .write_file("/etc/sudoers.d/20-bench", "alice ALL=(ALL) NOPASSWD: ALL\n");
    let guesser = rig.a.ssh("alice").from(ELSEWHERE);
    let (mut suspended, mut guessed) = (Vec::new(), Vec::new());
    for _ in 0..ROUNDS {
        suspended.push(delay(rig, "alice", HOME, 0, "tarbac trust suspend alice"));
        rig.a.root("tarbac trust resume alice").ok();
        eventually("b relents", || {
            rig::status(&rig.b, "alice")["suspended"] == false
        });
    }
    for round in 0..ROUNDS {
        let from = format!("127.0.{}.1", 100 + round);
        guessed.push(delay(rig, "alice", &from, 10, &guesser.script("true")));
        rig.a.root("tarbac trust clear alice").ok();
        eventually("b relents", || {
            rig::status(&rig.b, "alice")["fleet"]["peers"][0]["suspect"] == false
        });
    }
    let is_met = suspended
        .iter()
        .chain(&guessed)
        .all(|delay| *delay <= TARGET_SECONDS);
    println!(
        "suspension on a to refused sudo on b: {}",
        percentiles(suspended)
    );
    println!(
        "guesser's ssh to a to refused sudo on b: {}",
        percentiles(guessed)
    );
    is_met
}

fn memory(host: &Host, unit: &str) -> String {
    let pid = format!("$(systemctl show -P MainPID {unit})");
    host.root(&format!(
        "awk '/VmHWM/ {{printf \"%.0f MB\", $2 / 1024}}' /proc/{pid}/status"
    ))
    .ok()
}

fn await_crowd(rig: &Rig, file: &str) -> anyhow::Result<String> {
    loop {
        thread::sleep(Duration::from_secs(3));
        let is_running = rig.cluster.root("systemctl is-active crowd").success();
        match fs::read_to_string(rig.shared.join(file)) {
            Ok(text) if !text.is_empty() => return Ok(text),
            _ if is_running => {}
            _ => anyhow::bail!("{}", rig.cluster.root("journalctl -qn 20 -u crowd").stdout),
        }
    }
}

fn at_scale(rig: &Rig) -> anyhow::Result<()> {
    fs::copy(env::current_exe()?, rig.shared.join("crowd"))?;
    let count = |key: &str| {
        health(&rig.b)
            .pointer(key)
            .and_then(|n| n.as_f64())
            .unwrap_or_default()
    };
    for host in rig.hosts() {
        host.root("systemctl stop tarbac-fleet").ok();
    }
    rig.cluster
        .root(&format!(
            "systemd-run -q --unit crowd -p LimitNOFILE=4096 {SHARED}/crowd crowd"
        ))
        .ok();
    await_crowd(rig, "filled")?;
    let (accepted, start) = (count("/accepted"), Instant::now());
    rig.b.root("systemctl start tarbac-fleet").ok();
    while count("/accepted") < accepted + crowd::REPORTS as f64 {
        anyhow::ensure!(
            start.elapsed().as_secs() < 600,
            "b does not catch up: {}",
            health(&rig.b)
        );
        thread::sleep(Duration::from_millis(500));
    }
    let seconds = start.elapsed().as_secs_f64();
    thread::sleep(Duration::from_secs(3));
    let bytes = count("/link/bytes_in");
    println!(
        "catching up on {} reports: {seconds:.0} s, {:.1} MB received ({:.0} bytes each), {} on disk",
        crowd::REPORTS,
        bytes / 1e6,
        bytes / crowd::REPORTS as f64,
        rig.b.root("du -sh /var/lib/tarbac/fleet | cut -f1").ok()
    );
    let (accepted, sent) = (count("/accepted"), count("/link/bytes_out"));
    fs::write(rig.shared.join("go"), "")?;
    let heard = await_crowd(rig, "heard")?;
    println!("updates to {} hosts: {heard}", crowd::HOSTS);
    println!(
        "b's traffic meanwhile: {} updates, {:.0} bytes in, {:.0} bytes out",
        count("/accepted") - accepted,
        count("/link/bytes_in") - bytes,
        count("/link/bytes_out") - sent
    );
    println!(
        "peak resident memory: tarbac-fleet {}, tarbacd {}, a NATS node {}",
        memory(&rig.b, "tarbac-fleet"),
        memory(&rig.b, "tarbacd"),
        memory(&rig.cluster, "node1")
    );
    Ok(())
}

fn main() -> anyhow::Result<()> {
    let runtime = || {
        tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()
    };
    let part = env::args().nth(1);
    match part.as_deref() {
        Some("crowd") => return runtime()?.block_on(crowd::run()),
        None | Some("alarms" | "proofs" | "scale") => {}
        Some(other) => anyhow::bail!("expected alarms, proofs or scale, not {other:?}"),
    }
    let runs = |name| part.as_deref().is_none_or(|part| part == name);
    let crowd: Vec<String> = (0..crowd::HOSTS)
        .filter(|_| runs("scale"))
        .map(crowd::name)
        .collect();
    let rig = Rig::start(&crowd.join(" ")).context("no container engine")?;
    let mut is_met = !runs("alarms") || alarms(&rig);
    is_met &= !runs("proofs") || proofs::run(&rig);
    if runs("scale") {
        at_scale(&rig)?;
    }
    anyhow::ensure!(is_met, "something took more than {TARGET_SECONDS} seconds");
    Ok(())
}
