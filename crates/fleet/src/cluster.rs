//! Connecting to NATS, and the one stream that holds every host's latest report on every user.

use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::{Context, ensure};
use async_nats::jetstream::consumer::{AckPolicy, DeliverPolicy, pull};
use async_nats::jetstream::context::CreateStreamErrorKind;
use async_nats::jetstream::{self, ErrorCode, stream};
use async_nats::{Client, ConnectOptions, Event};
use tarbac_exchange::wire;

pub const STREAM: &str = "TARBAC";
/// Stands where a host's name would. No host can have it.
pub const ADMIN: &str = "_admin";
/// A host's reader takes these names in turn, because the last one may be on a lost node.
pub const READERS: u32 = 4;
pub const IDENTITY_FILE: &str = "identity.pem";
pub const SERVERS_CA_FILE: &str = "servers-ca.pem";
const TIMEOUT: Duration = Duration::from_secs(3);
const HEARTBEAT: Duration = Duration::from_secs(3);
const MAX_STREAM_BYTES: i64 = 1 << 30;
/// nats-server 2.10 now and then starts unable to vote, until it is restarted.
const TOO_FEW_NODES: &str = ". It needs three servers with 1 GiB free. \
    If they all run and this lasts, restart nats-server on each";

pub struct Cluster {
    pub client: Client,
    pub jetstream: jetstream::Context,
    name: String,
    refusal: Arc<Mutex<Option<String>>>,
}

pub fn inbox(name: &str) -> String {
    format!("_INBOX_{name}")
}

pub fn reader_name(name: &str, turn: u32) -> String {
    format!("{name}_{}", turn % READERS)
}

impl Cluster {
    /// `credential` is a directory as `enrol` makes it.
    pub async fn connect(
        name: &str,
        servers: &[String],
        credential: &Path,
    ) -> anyhow::Result<Self> {
        let (identity, ca) = (
            credential.join(IDENTITY_FILE),
            credential.join(SERVERS_CA_FILE),
        );
        for file in [&identity, &ca] {
            std::fs::File::open(file).with_context(|| file.display().to_string())?;
        }
        let refusal = Arc::new(Mutex::new(None));
        let noted = Arc::clone(&refusal);
        let options = ConnectOptions::new()
            .name(name)
            .require_tls(true)
            .add_root_certificates(ca)
            .add_client_certificate(identity.clone(), identity)
            .custom_inbox_prefix(inbox(name))
            .ignore_discovered_servers()
            .connection_timeout(TIMEOUT)
            .event_callback(move |event| {
                if let (Event::ServerError(error), Ok(mut noted)) = (event, noted.lock()) {
                    *noted = Some(error.to_string());
                }
                async {}
            });
        let client = (options.connect(servers).await).map_err(|cause| {
            anyhow::anyhow!("cannot connect to {}: {cause}", servers.join(", "))
        })?;
        ensure!(
            client.is_server_compatible(2, 10, 0),
            "nats-server {} is too old: tarbac needs 2.10 or later, as in Debian 13",
            client.server_info().version
        );
        let mut jetstream = jetstream::new(client.clone());
        jetstream.set_timeout(TIMEOUT);
        Ok(Self {
            client,
            jetstream,
            name: name.into(),
            refusal,
        })
    }

    /// A refused request is never answered, so the server's reason comes apart from the timeout.
    pub fn explain(&self, error: &anyhow::Error) -> String {
        match self.refusal.lock().ok().and_then(|mut noted| noted.take()) {
            Some(refusal) => format!("the server refuses {}: {refusal}", self.name),
            None => error.to_string(),
        }
    }

    /// Returns once a quorum has stored it.
    pub async fn publish(&self, subject: &str, payload: &str) -> anyhow::Result<()> {
        let payload = payload.to_owned().into();
        let sent = self.jetstream.publish(subject.to_owned(), payload).await;
        let stored = async { sent?.await }.await;
        (stored.map(drop)).map_err(|cause| anyhow::anyhow!("cannot publish: {cause}"))
    }

    pub async fn stream(&self) -> anyhow::Result<stream::Stream> {
        (self.jetstream.get_stream(STREAM).await).map_err(|cause| {
            anyhow::anyhow!(
                "no stream {STREAM} (it needs a quorum, and tarbac-fleet create-stream): {cause}"
            )
        })
    }

    /// Every message after `sequence`, without end, and how many there are now.
    pub async fn read(&self, sequence: u64, turn: u32) -> anyhow::Result<(pull::Stream, u64)> {
        let name = reader_name(&self.name, turn);
        let config = pull::Config {
            name: Some(name.clone()),
            deliver_policy: DeliverPolicy::ByStartSequence {
                start_sequence: sequence + 1,
            },
            ack_policy: AckPolicy::None,
            inactive_threshold: 10 * HEARTBEAT,
            memory_storage: true,
            num_replicas: 1,
            ..pull::Config::default()
        };
        // Usually there is none to delete.
        let _ = self
            .jetstream
            .delete_consumer_from_stream(name, STREAM)
            .await;
        let reader = self
            .jetstream
            .create_consumer_on_stream(config, STREAM)
            .await;
        let reader = reader.map_err(|cause| anyhow::anyhow!("cannot read the stream: {cause}"))?;
        let messages = reader.stream().heartbeat(HEARTBEAT).messages().await?;
        Ok((messages, reader.cached_info().num_pending))
    }

    pub async fn create_stream(&self, replicas: usize) -> anyhow::Result<()> {
        let config = stream::Config {
            name: STREAM.into(),
            subjects: vec![
                format!("{}*.*", wire::REPORTS),
                format!("{}*", wire::REMOVALS),
            ],
            max_messages_per_subject: 1,
            // Leaves room for a later format, which today's hosts drop.
            max_message_size: 2 * wire::MAX_REPORT_BYTES as i32,
            max_bytes: MAX_STREAM_BYTES,
            // When full it must not make room by forgetting old suspensions.
            discard: stream::DiscardPolicy::New,
            num_replicas: replicas,
            ..stream::Config::default()
        };
        let created = self.jetstream.create_stream(config).await;
        created.map(drop).map_err(|cause| {
            let lacks_nodes = match cause.kind() {
                // Servers that have no leader keep silent for ten seconds before they say so.
                CreateStreamErrorKind::TimedOut => true,
                CreateStreamErrorKind::JetStream(error) => matches!(
                    error.error_code(),
                    ErrorCode::CLUSTER_NOT_AVAILABLE | ErrorCode::CLUSTER_NO_PEERS
                ),
                _ => false,
            };
            let advice = if lacks_nodes { TOO_FEW_NODES } else { "" };
            anyhow::anyhow!("cannot create the stream: {cause}{advice}")
        })
    }

    /// Deletes a host's reports from the stream, and has every host forget them. Returns how many
    /// there were.
    pub async fn withdraw(&self, host: &str) -> anyhow::Result<u64> {
        let reports = format!("{}{host}.*", wire::REPORTS);
        let deleted = self.stream().await?.purge().filter(reports).await?;
        let (subject, payload) = wire::removal(host);
        self.publish(&subject, &payload).await?;
        Ok(deleted.purged)
    }
}
