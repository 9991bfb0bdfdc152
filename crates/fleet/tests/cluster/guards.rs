//! What a host's credential does not allow, and what hosts do not believe.

use futures_util::StreamExt;
use serde_json::{Value, json};
use tarbac_exchange::wire;
use tarbac_fleet::cluster::{Cluster, STREAM, reader_name};
use tarbac_testbed::{Debian, Host, SHARED};
use tokio::net::{TcpListener, UnixStream};

use crate::rig::{Rig, eventually, health, offer, standing, status};
use crate::{await_suspension, with_fleet};

/// Connects to the server behind a socket of the rig, with the credential of an enrolled host.
fn connected<T>(
    rig: &Rig,
    socket: &str,
    host: &str,
    work: impl AsyncFnOnce(&Cluster) -> T,
) -> anyhow::Result<T> {
    let socket = rig.shared.join(format!("{socket}.socket"));
    let credential = rig.shared.join("fleet/hosts").join(host);
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    runtime.block_on(async {
        let listener = TcpListener::bind("127.0.0.1:0").await?;
        let address = listener.local_addr()?.to_string();
        tokio::spawn(async move {
            let (mut near, _) = listener.accept().await?;
            let mut far = UnixStream::connect(socket).await?;
            tokio::io::copy_bidirectional(&mut near, &mut far).await
        });
        Ok(work(&Cluster::connect(host, &[address], &credential).await?).await)
    })
}

fn publish(rig: &Rig, host: &str, subject: &str, payload: &str) -> Result<(), String> {
    let sent = connected(rig, "node1", host, async |cluster| {
        let sent = cluster.publish(subject, payload).await;
        sent.map_err(|error| cluster.explain(&error))
    });
    sent.map_err(|error| error.to_string())?
}

fn suspension(host: &str, user: &str) -> Value {
    let now = std::time::UNIX_EPOCH.elapsed().unwrap().as_secs();
    json!({
        "version": 1, "host": host, "user": user, "time": now,
        "evidence": {"good": 0, "bad": 0}, "suspension": {"since": now, "reason": ""},
    })
}

#[test]
#[ignore = "make test-fleet"]
fn a_host_cannot_write_in_anothers_name() {
    with_fleet(|rig| {
        rig.veteran_of_a("judy");
        let (subject, forged) = (
            wire::subject("a", "judy"),
            suspension("a", "judy").to_string(),
        );
        for (subject, payload) in [(subject.clone(), forged.clone()), wire::removal("a")] {
            let refusal = publish(rig, "rogue", &subject, &payload).unwrap_err();
            assert!(refusal.contains("Permissions Violation"), "{refusal}");
        }
        publish(rig, "rogue", &wire::subject("rogue", "judy"), &forged).unwrap();
        eventually("b drops it", || {
            health(&rig.b)["dropped"]["wrong_subject"].is_u64()
        });

        // Nor by having the server deliver its message to the other's subject.
        let relayed = connected(rig, "node1", "rogue", async |cluster| {
            let last = cluster.stream().await?.cached_info().state.last_sequence;
            let _reader = cluster.read(last, 0).await?;
            let next = format!(
                "$JS.API.CONSUMER.MSG.NEXT.{STREAM}.{}",
                reader_name("rogue", 0)
            );
            (cluster.client)
                .publish_with_reply(next, subject.clone(), "1".into())
                .await?;
            cluster
                .publish(&wire::subject("rogue", "judy"), &forged)
                .await
        });
        relayed.unwrap().unwrap();
        eventually("b drops it", || {
            health(&rig.b)["dropped"]["wrong_subject"].as_u64() > Some(1)
        });
        assert_eq!(status(&rig.b, "judy")["suspended"], false);
        assert!(standing(&rig.b, "judy") > 0.7);
    });
}

#[test]
#[ignore = "make test-fleet"]
fn a_host_puts_back_its_report_when_a_reply_has_displaced_it() {
    with_fleet(|rig| {
        rig.veteran_of_a("ken");
        let subject = wire::subject("a", "ken");
        let restored = connected(rig, "node1", "rogue", async |cluster| {
            let last = cluster.stream().await?.cached_info().state.last_sequence;
            let (mut messages, _) = cluster.read(last, 1).await?;
            let own = wire::subject("rogue", "ken");
            (cluster.client)
                .publish_with_reply(own, subject.clone(), "{}".into())
                .await?;
            let is_restored = async {
                while let Some(Ok(message)) = messages.next().await {
                    if *message.subject == subject && message.payload.starts_with(b"{\"version\"") {
                        return true;
                    }
                }
                false
            };
            anyhow::Ok(tokio::time::timeout(std::time::Duration::from_secs(30), is_restored).await?)
        });
        assert!(restored.unwrap().unwrap());
    });
}

#[test]
#[ignore = "make test-fleet"]
fn oversized_and_malformed_messages_are_dropped() {
    with_fleet(|rig| {
        rig.b.add_user("mallory");
        let subject = wire::subject("rogue", "mallory");
        let with = |key: &str, value: Value| {
            let mut report = suspension("rogue", "mallory");
            report[key] = value;
            report.to_string()
        };
        let huge = publish(
            rig,
            "rogue",
            &subject,
            &with("padding", "x".repeat(20_000).into()),
        );
        assert!(huge.unwrap_err().contains("exceeds maximum"));
        for (reason, payload) in [
            ("oversized", with("padding", "x".repeat(9_000).into())),
            ("malformed", "\0{not json".into()),
            ("malformed", with("evidence", json!({"good": -1, "bad": 0}))),
            ("newer_version", with("version", 2.into())),
            ("future", with("time", 99_999_999_999_u64.into())),
        ] {
            let dropped = || health(&rig.b)["dropped"][reason].as_u64();
            let before = dropped();
            publish(rig, "rogue", &subject, &payload).unwrap();
            eventually(reason, || dropped() > before);
        }
        assert_eq!(status(&rig.b, "mallory")["suspended"], false);
        publish(rig, "rogue", &subject, &with("version", 1.into())).unwrap();
        await_suspension(&rig.b, "mallory", true);
    });
}

#[test]
#[ignore = "make test-fleet"]
fn a_removed_host_is_shut_out_and_forgotten() {
    with_fleet(|rig| {
        rig.b.add_user("olivia");
        let subject = wire::subject("retired", "olivia");
        let report = suspension("retired", "olivia").to_string();
        publish(rig, "retired", &subject, &report).unwrap();
        await_suspension(&rig.b, "olivia", true);
        let remove = format!(
            "set -e; cd {SHARED}; cp -rp fleet/hosts/retired kept
            tarbac-fleet remove fleet retired; mv kept fleet/hosts/retired; chmod -R a+rwX fleet
            cp -rT fleet/servers /etc/nats; systemctl kill -s HUP node1 node2 node3"
        );
        rig.cluster.root(&remove).ok();
        eventually("the credential is refused", || {
            publish(rig, "retired", &subject, &report).is_err_and(|e| e.contains("authorization"))
        });
        let withdraw = format!("tarbac-fleet withdraw {SHARED}/fleet retired --json");
        for changed in [true, false] {
            assert_eq!(rig.cluster.root(&withdraw).json()["changed"], changed);
        }
        await_suspension(&rig.b, "olivia", false);
    });
}

#[test]
#[ignore = "make test-fleet"]
fn debian_12s_server_is_named_as_too_old() {
    with_fleet(|rig| {
        let builder = Host::builder().debian(Debian::Bookworm).without_product();
        let old = builder.share(&rig.shared).boot().unwrap();
        old.root(&format!(
            "set -e; cp -rT {SHARED}/fleet/servers /etc/nats; {}
            systemd-run -q nats-server -c /etc/nats/node1/nats-server.conf",
            offer("old", 4221)
        ))
        .ok();
        old.root("nats-server -t -c /etc/nats/node1/nats-server.conf")
            .ok();
        eventually("the version is named", || {
            let refusal = connected(rig, "old", "rogue", async |_| ())
                .unwrap_err()
                .to_string();
            refusal.contains("nats-server 2.9") && refusal.contains("needs 2.10 or later")
        });
    });
}

#[test]
#[ignore = "make test-fleet"]
fn an_ordinary_user_cannot_pose_as_the_link() {
    with_fleet(|rig| {
        rig.c.add_user("olga");
        let listen = r#"perl -MIO::Socket::UNIX -e '
            $daemon = IO::Socket::UNIX->new(Peer => "/run/tarbac/fleet-socket") or die;
            print scalar <$daemon>'"#;
        rig.c.root("systemctl stop tarbac-fleet").ok();
        assert_eq!(rig.c.as_user("olga", listen).ok(), "");
        rig.c.root(listen).says("version");
        rig.c.root("systemctl start tarbac-fleet").ok();
        rig.await_links();
    });
}
