//! Joins several hosts' reviews into one.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use tarbac_model::MINUTE;

use super::document::{Host, Review, Row, VERSION};
use super::read;

/// One host's share of a file.
struct Part {
    file: String,
    host: Host,
    rows: Vec<Row>,
    /// On the other reviews of this host that came.
    notes: BTreeSet<String>,
}

pub fn files(files: &[PathBuf]) -> anyhow::Result<Review> {
    let mut parts: BTreeMap<String, Part> = BTreeMap::new();
    for path in files {
        let file = match path == Path::new("-") {
            true => "standard input".into(),
            false => path.display().to_string(),
        };
        let reviews = read::reviews(path).with_context(|| format!("cannot merge {file}"))?;
        for part in reviews.into_iter().flat_map(|review| split(review, &file)) {
            let kept = match parts.remove(&part.host.host) {
                Some(earlier) => one_of(earlier, part)?,
                None => part,
            };
            parts.insert(kept.host.host.clone(), kept);
        }
    }
    let (mut hosts, mut rows) = (Vec::new(), Vec::new());
    for mut part in parts.into_values() {
        part.host.notes.extend(part.notes);
        hosts.push(part.host);
        rows.extend(part.rows);
    }
    Ok(Review {
        version: VERSION,
        notes: Vec::from_iter(periods_differ(&hosts)),
        hosts,
        rows,
    })
}

fn split(mut review: Review, file: &str) -> Vec<Part> {
    review.rows.sort_by(|a, b| a.key().cmp(&b.key()));
    let mut by_host: BTreeMap<String, Vec<Row>> = BTreeMap::new();
    for row in review.rows {
        by_host.entry(row.host.clone()).or_default().push(row);
    }
    let part = |host: Host| Part {
        file: file.into(),
        rows: by_host.remove(&host.host).unwrap_or_default(),
        host,
        notes: BTreeSet::new(),
    };
    review.hosts.into_iter().map(part).collect()
}

/// Of two reviews of one host, the later. Their rows cannot be added up: the periods may overlap.
fn one_of(first: Part, second: Part) -> anyhow::Result<Part> {
    if let (Some(one), Some(other)) = (&first.host.machine, &second.host.machine)
        && one != other
    {
        bail!(
            "{} and {} are from two machines that are both called {}; review one of them again \
             with --host NAME",
            first.file,
            second.file,
            first.host.host
        );
    }
    let age = |Part { host, .. }: &Part| (host.until, host.generated, host.since);
    let (mut kept, dropped) = match age(&first) > age(&second) {
        true => (first, second),
        false => (second, first),
    };
    let note = match age(&kept) == age(&dropped) && kept.rows == dropped.rows {
        true => format!(
            "The same review came twice, in {} and {}, and counts once.",
            dropped.file, kept.file
        ),
        false => format!(
            "This host came twice. The later review, in {}, counts. The one in {}, of {} to {}, is \
             left out.",
            kept.file, dropped.file, dropped.host.since, dropped.host.until
        ),
    };
    kept.notes.extend(dropped.notes.into_iter().chain([note]));
    Ok(kept)
}

/// A loop over hosts that each take "now" leaves them seconds apart, which is no difference.
fn periods_differ(hosts: &[Host]) -> Option<String> {
    let (starts, ends) = (
        hosts.iter().map(|it| it.since),
        hosts.iter().map(|it| it.until),
    );
    let (first_start, last_start) = (starts.clone().min()?, starts.max()?);
    let (first_end, last_end) = (ends.clone().min()?, ends.max()?);
    let shared = match last_start <= first_end {
        true => format!("All of them cover {last_start} to {first_end}."),
        false => "They have no time in common.".into(),
    };
    ((last_start.0 - first_start.0).max(last_end.0 - first_end.0) > MINUTE).then(|| {
        format!("The hosts' periods differ, and each row goes by its own host's. {shared}")
    })
}
