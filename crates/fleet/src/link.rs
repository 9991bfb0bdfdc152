//! Publishing and reading. After any fault it connects afresh and reads on from its cursor.

use std::convert::Infallible;
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use anyhow::{Context, anyhow, ensure};
use async_nats::jetstream::consumer::pull;
use futures_util::StreamExt;
use futures_util::future::join_all;
use tarbac_exchange::wire::{self, Cursor, ToDaemon};
use tarbac_model::text::clipped;
use tokio::time::{sleep, timeout};

use crate::cluster::Cluster;
use crate::state::State;

const IN_FLIGHT: usize = 64;
const RETRY_AFTER: Duration = Duration::from_secs(1);
const REPAIR_AFTER: Duration = Duration::from_secs(2);

pub(crate) async fn stay_connected(state: &State, credential: &Path) -> Infallible {
    let mut turn = fastrand::u32(..);
    loop {
        turn = turn.wrapping_add(1);
        let error = match Cluster::connect(&state.name, &state.servers, credential).await {
            Err(error) => format!("{error:#}"),
            Ok(cluster) => {
                let Err(error) = exchange(state, &cluster, turn).await;
                cluster.explain(&error)
            }
        };
        state.link.borrow_mut().server = None;
        state.set_error(Some(error));
        // A fleet that lost its cluster must not come back all in one instant.
        sleep(RETRY_AFTER.mul_f64(0.5 + 1.5 * fastrand::f64())).await;
    }
}

async fn exchange(state: &State, cluster: &Cluster, turn: u32) -> anyhow::Result<Infallible> {
    let stream = cluster.stream().await?;
    let (info, cursor) = (stream.cached_info(), state.cursor.get());
    let created = i64::try_from(info.created.unix_timestamp_nanos())?;
    if cursor.stream != created || cursor.sequence > info.state.last_sequence {
        // A new or restored stream: it lacks what this host has said, too.
        state.cursor.set(Cursor {
            stream: created,
            sequence: 0,
        });
        (state.unsent.borrow_mut()).extend(state.own.borrow().keys().cloned());
    }
    let (messages, behind) = cluster.read(state.cursor.get().sequence, turn).await?;
    state.link.borrow_mut().behind = behind;
    state.link.borrow_mut().server = Some(cluster.client.server_info().server_name);
    state.set_error(None);
    state.link_changed.notify_one();
    tokio::select! {
        never = publish(state, cluster) => Ok(never),
        end = watch(state, cluster) => end,
        end = read(state, messages) => end,
    }
}

/// A report stays unsent until the cluster confirms it. Failing to publish does not stop reading.
async fn publish(state: &State, cluster: &Cluster) -> Infallible {
    loop {
        let batch: Vec<(String, String)> = {
            let (unsent, own) = (state.unsent.borrow(), state.own.borrow());
            let report = |subject: &String| Some((subject.clone(), own.get(subject)?.clone()));
            unsent.iter().filter_map(report).take(IN_FLIGHT).collect()
        };
        if batch.is_empty() {
            let _ = timeout(REPAIR_AFTER, state.has_unsent.notified()).await;
            continue;
        }
        let sent = batch
            .iter()
            .map(|(subject, payload)| cluster.publish(subject, payload));
        let mut failure = None;
        for ((subject, payload), outcome) in batch.iter().zip(join_all(sent).await) {
            if outcome.is_ok() && state.own.borrow().get(subject) == Some(payload) {
                state.unsent.borrow_mut().remove(subject);
            }
            failure = failure.or(outcome.err());
        }
        state.set_error(failure.as_ref().map(|error| cluster.explain(error)));
        if failure.is_some() {
            sleep(RETRY_AFTER).await;
        }
    }
}

/// Counts traffic, and notices a lost connection sooner than a missed heartbeat would.
async fn watch(state: &State, cluster: &Cluster) -> anyhow::Result<Infallible> {
    let (before, traffic) = (state.link.borrow().clone(), cluster.client.statistics());
    loop {
        let is_up = cluster.client.connection_state() == async_nats::connection::State::Connected;
        ensure!(
            is_up && traffic.connects.load(Relaxed) <= 1,
            "the connection was lost"
        );
        state.link.borrow_mut().bytes_in = before.bytes_in + traffic.in_bytes.load(Relaxed);
        state.link.borrow_mut().bytes_out = before.bytes_out + traffic.out_bytes.load(Relaxed);
        sleep(RETRY_AFTER).await;
    }
}

async fn read(state: &State, mut messages: pull::Stream) -> anyhow::Result<Infallible> {
    let own_subjects = format!("{}{}.", wire::REPORTS, state.name);
    let mut delivered = 0;
    loop {
        let message = messages.next().await.context("the stream has ended")?;
        let message = message.map_err(|cause| anyhow!("the stream is not answering: {cause}"))?;
        let info = message.info().map_err(|cause| anyhow!(cause))?;
        delivered += 1;
        ensure!(
            info.consumer_sequence == delivered,
            "a message went missing"
        );
        state.link.borrow_mut().behind = info.pending;
        let cursor = Cursor {
            sequence: info.stream_sequence,
            ..state.cursor.get()
        };
        let (subject, payload) = (message.subject.as_str(), &message.payload);
        if subject.starts_with(&own_subjects) {
            // Anything but this host's latest report in its own place is put right.
            let own = state.own.borrow();
            if own
                .get(subject)
                .is_some_and(|own| own.as_bytes() != payload)
            {
                state.unsent.borrow_mut().insert(subject.into());
            }
        } else {
            // The daemon does the judging, and one byte too many is enough for that.
            let kept = &payload[..payload.len().min(wire::MAX_REPORT_BYTES + 1)];
            let payload = match str::from_utf8(payload) {
                Ok(_) => String::from_utf8_lossy(kept).into(),
                Err(_) => "?".repeat(kept.len()),
            };
            let subject = clipped(subject, 1024).into();
            let forwarded = ToDaemon::Message {
                subject,
                payload,
                cursor,
            };
            state.to_daemon.send(forwarded).await?;
        }
        state.cursor.set(cursor);
    }
}
