//! The simulated hosts: each has its own credential, TLS connection and reader, and no daemon.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::convert::Infallible;
use std::path::Path;
use std::time::{Duration, Instant, UNIX_EPOCH};

use anyhow::{Context, anyhow};
use futures_util::{StreamExt, TryStreamExt, stream};
use tarbac_exchange::wire;
use tarbac_fleet::cluster::Cluster;
use tarbac_model::Place;
use tarbac_model::trust::Evidence;
use tarbac_model::trust::fleet::Report;
use tarbac_testbed::SHARED;
use tokio::time::sleep;

use crate::percentiles::percentiles;
use crate::rig::SERVERS;

pub const HOSTS: usize = 1000;
pub const USERS: usize = 10_000;
pub const HOSTS_PER_USER: usize = 5;
pub const REPORTS: usize = USERS * HOSTS_PER_USER;
const UPDATES: usize = 60;
/// Above the 1.7 a second of one report a day from each user on each host, all within 8 hours.
const UPDATE_EVERY: Duration = Duration::from_millis(500);
const START_EVERY: Duration = Duration::from_millis(10);
/// Long enough for a new reader that hears nothing to miss its heartbeats and be replaced.
const WARM_UP: Duration = Duration::from_secs(15);

pub fn name(host: usize) -> String {
    format!("sim{host}")
}

/// The subject and payload of one of the fleet's reports, which host `number % HOSTS` makes.
fn report(number: usize, good: f64) -> (String, String) {
    let time = UNIX_EPOCH.elapsed().unwrap().as_secs() as i64;
    let origin = |network| Place::from_remote_host(&format!("10.{network}.{}.1", number % 256));
    let report = Report {
        version: Report::VERSION,
        host: name(number % HOSTS),
        user: format!("user{}", number / HOSTS_PER_USER),
        time,
        evidence: Evidence { good, bad: 0.0 },
        familiar: [1, 2]
            .map(|network| (origin(network).origin(), time))
            .into(),
        ..Report::default()
    };
    let payload = serde_json::to_string(&report).unwrap();
    (wire::subject(&report.host, &report.user), payload)
}

async fn connect() -> anyhow::Result<Vec<Cluster>> {
    let servers: Vec<String> = SERVERS.split(' ').map(Into::into).collect();
    let one = async |host| {
        let credential = Path::new(SHARED).join("fleet/hosts").join(name(host));
        patiently(async || Cluster::connect(&name(host), &servers, &credential).await).await
    };
    stream::iter(0..HOSTS)
        .map(one)
        .buffered(4)
        .try_collect()
        .await
}

/// As a real host does, it tries again when the cluster is slow to answer.
async fn patiently<T>(work: impl AsyncFn() -> anyhow::Result<T>) -> anyhow::Result<T> {
    for _ in 0..10 {
        if let Ok(done) = work().await {
            return Ok(done);
        }
        sleep(Duration::from_secs(1)).await;
    }
    work().await
}

/// Leaves a file in the shared directory after each step, and waits for `go` between them.
pub async fn run() -> anyhow::Result<()> {
    let (hosts, shared) = (connect().await?, Path::new(SHARED));
    fill(&hosts).await?;
    std::fs::write(shared.join("filled"), "done")?;
    while !shared.join("go").exists() {
        sleep(Duration::from_millis(200)).await;
    }
    Ok(std::fs::write(
        shared.join("heard"),
        chatter(&hosts).await?,
    )?)
}

async fn fill(hosts: &[Cluster]) -> anyhow::Result<()> {
    let publish = async |number| {
        let (subject, payload) = report(number, 28.123_456_789_012_345);
        patiently(async || hosts[number % HOSTS].publish(&subject, &payload).await).await
    };
    stream::iter(0..REPORTS)
        .map(publish)
        .buffer_unordered(256)
        .try_collect()
        .await
}

/// What the hosts have heard of the updates, whose evidence is the time at which they were sent.
#[derive(Default)]
struct Heard {
    faults: BTreeMap<String, usize>,
    delays: Vec<f64>,
}

/// As a real host does, it answers a fault with a new reader from where it stopped.
async fn listen(host: &Cluster, mut cursor: u64, start: Instant, heard: &RefCell<Heard>) {
    for turn in 0.. {
        let Err::<Infallible, anyhow::Error>(fault) = async {
            let (mut messages, _) = host.read(cursor, turn).await?;
            loop {
                let message = messages.next().await.context("the stream has ended")??;
                cursor = message
                    .info()
                    .map_err(|cause| anyhow!(cause))?
                    .stream_sequence;
                let report: Report = serde_json::from_slice(&message.payload)?;
                let delay = start.elapsed().as_secs_f64() - report.evidence.good;
                heard.borrow_mut().delays.push(delay);
            }
        }
        .await;
        *(heard.borrow_mut().faults.entry(fault.to_string())).or_default() += 1;
        sleep(Duration::from_secs(1)).await;
    }
}

/// Every host hears every update; says how long that took.
async fn chatter(hosts: &[Cluster]) -> anyhow::Result<String> {
    let last = hosts[0].stream().await?.cached_info().state.last_sequence;
    let (start, heard) = (Instant::now(), RefCell::default());
    let listening =
        stream::iter(hosts.iter().zip(0..)).for_each_concurrent(None, |(host, place)| {
            let heard = &heard;
            async move {
                sleep(START_EVERY * place).await;
                listen(host, last, start, heard).await;
            }
        });
    let speak = async {
        sleep(START_EVERY * HOSTS as u32 + WARM_UP).await;
        for _ in 0..UPDATES {
            let number = fastrand::usize(..REPORTS);
            let (subject, payload) = report(number, start.elapsed().as_secs_f64());
            let (sent, ()) = tokio::join!(
                hosts[number % HOSTS].publish(&subject, &payload),
                sleep(UPDATE_EVERY)
            );
            sent?;
        }
        sleep(Duration::from_secs(3)).await;
        anyhow::Ok(())
    };
    tokio::select! {
        () = listening => anyhow::bail!("the readers have ended"),
        spoken = speak => spoken?,
    }
    let Heard { faults, delays } = heard.take();
    let (count, expected) = (delays.len(), UPDATES * HOSTS);
    let outcome = format!(
        "{count} of {expected} deliveries; {}; readers made anew: {faults:?}",
        percentiles(delays)
    );
    anyhow::ensure!(count == expected, outcome);
    Ok(outcome)
}
