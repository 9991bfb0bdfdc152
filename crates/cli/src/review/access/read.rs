//! Reads the reviews that other hosts printed.

use std::collections::BTreeSet;
use std::path::Path;
use std::{fs, io};

use anyhow::{Context, bail, ensure};
use serde_json::{Deserializer, Value};

use super::document::{Review, VERSION};

const NOT_A_REVIEW: &str = "it is not what `tarbac review --json` prints";

/// A file may hold several, as a loop over hosts leaves them.
pub fn reviews(file: &Path) -> anyhow::Result<Vec<Review>> {
    let mut bytes = Vec::new();
    match file == Path::new("-") {
        true => io::copy(&mut io::stdin(), &mut bytes)?,
        false => io::copy(&mut fs::File::open(file)?, &mut bytes)?,
    };
    // This follows a byte-order mark, as PowerShell's `>` writes one.
    let (text, _, is_damaged) = encoding_rs::UTF_8.decode(&bytes);
    ensure!(!is_damaged, "it is not UTF-8 text");
    let mut reviews = Vec::new();
    for value in Deserializer::from_str(&text).into_iter() {
        reviews.push(review(value.map_err(not_json)?)?);
    }
    ensure!(
        !reviews.is_empty(),
        "it is empty; did `tarbac review --json` fail on its host?"
    );
    Ok(reviews)
}

fn not_json(cause: serde_json::Error) -> anyhow::Error {
    match cause.is_eof() {
        true => anyhow::anyhow!("it is cut short: {cause}"),
        false => anyhow::anyhow!("it is not JSON, as `tarbac review --json` prints it: {cause}"),
    }
}

fn review(value: Value) -> anyhow::Result<Review> {
    let version = value
        .get("version")
        .with_context(|| format!("{NOT_A_REVIEW}: it has no \"version\""))?;
    match version.as_u64() {
        Some(VERSION) => {}
        Some(newer) if newer > VERSION => bail!(
            "it is in format version {newer}, and this tarbac reads version {VERSION}; merge with \
             a newer release"
        ),
        _ => bail!("{NOT_A_REVIEW}: its \"version\" is {version}"),
    }
    let review = serde_path_to_error::deserialize(value).context(NOT_A_REVIEW)?;
    check(&review)?;
    Ok(review)
}

fn check(review: &Review) -> anyhow::Result<()> {
    ensure!(!review.hosts.is_empty(), "\"hosts\" is empty");
    let (mut hosts, mut keys) = (BTreeSet::new(), BTreeSet::new());
    for host in &review.hosts {
        let name = &host.host;
        ensure!(hosts.insert(name), "\"hosts\" has {name:?} twice");
        ensure!(
            host.since <= host.until,
            "the period of {name:?} ends before it begins"
        );
    }
    for (at, row) in review.rows.iter().enumerate() {
        let (host, user, role) = row.key();
        ensure!(
            hosts.contains(&row.host),
            "rows[{at}]: host {host:?} is not among \"hosts\""
        );
        ensure!(
            keys.insert(row.key()),
            "rows[{at}]: {user:?} has role {role:?} on {host:?} twice"
        );
    }
    Ok(())
}
