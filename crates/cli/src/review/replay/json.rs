//! The replay as JSON Lines.

use std::io::Write;
use std::net::IpAddr;

use jiff::Timestamp;
use serde::Serialize;
use serde_json::{Value, json};
use tarbac_history::{Report, SourceReport};
use tarbac_model::text::printable;
use tarbac_model::{Certificate, Credential, Opinion, Origin, Place};

use super::judge::JudgedLogin;
use super::totals::Totals;

#[derive(Serialize)]
#[serde(tag = "event", rename_all = "lowercase")]
enum Line<'a> {
    Login {
        time: String,
        user: &'a str,
        address: Option<IpAddr>,
        origin: Origin,
        method: &'a str,
        service: &'a str,
        credential: Option<&'a str>,
        certificate: Option<&'a Certificate>,
        standing: Opinion,
        trust: Opinion,
        session_trust: Opinion,
        active: Vec<&'a str>,
        withheld: Vec<&'a str>,
        suspect: bool,
        allowed: bool,
        #[serde(skip_serializing_if = "Option::is_none")]
        would_ask: Option<bool>,
    },
    Summary {
        lines: u64,
        #[serde(flatten)]
        totals: &'a Totals,
        unrecognised: u64,
        duplicates: u64,
        sources: Vec<Value>,
        warnings: Vec<String>,
    },
}

impl Line<'_> {
    fn write(&self, out: &mut dyn Write) -> anyhow::Result<()> {
        let mut text = serde_json::to_string(self)?;
        if !text.is_ascii() || text.contains('\x7f') {
            text = text.chars().map(escape_control).collect();
        }
        text.push('\n');
        Ok(out.write_all(text.as_bytes())?)
    }
}

/// JSON lets through some characters that a terminal acts on. Escaped, they parse back the same.
fn escape_control(character: char) -> String {
    let plain = character.to_string();
    if printable(&plain) == plain {
        return plain;
    }
    let escape = |unit: u16| format!("\\u{unit:04x}");
    plain.encode_utf16().map(escape).collect()
}

pub fn login(out: &mut dyn Write, login: &JudgedLogin) -> anyhow::Result<()> {
    let line = Line::Login {
        time: Timestamp::from_second(login.time)?.to_string(),
        user: login.user,
        address: match login.place {
            Place::Address(address) => Some(address),
            Place::Local | Place::Unknown => None,
        },
        origin: login.place.origin(),
        method: login.method.name(),
        service: login.service,
        credential: match (login.key, &login.credential) {
            (Some(key), _) => Some(&key.fingerprint),
            (None, Some(Credential::Password)) => Some("password"),
            (None, _) => None,
        },
        certificate: login.key.and_then(|key| key.certificate.as_ref()),
        standing: login.found.standing,
        trust: login.found.trust,
        session_trust: login.assessment.trust,
        active: login.decision.active().collect(),
        withheld: login.decision.withheld().collect(),
        suspect: login.assessment.is_suspect(),
        allowed: !login.turned_away,
        would_ask: login.would_ask,
    };
    line.write(out)
}

pub fn summary(out: &mut dyn Write, totals: &Totals, report: &Report) -> anyhow::Result<()> {
    let line = Line::Summary {
        lines: report.lines(),
        totals,
        unrecognised: report.unrecognised(),
        duplicates: report.duplicates,
        sources: report.sources.iter().map(source).collect(),
        warnings: report.warnings(),
    };
    line.write(out)
}

fn source(source: &SourceReport) -> Value {
    let sample = |(line, text): &(u64, String)| json!({"line": line, "text": text});
    json!({
        "name": source.name,
        "format": source.format.to_string(),
        "lines": source.lines,
        "unrecognised": source.unrecognised,
        "untrusted": source.untrusted,
        "samples": source.samples.iter().map(sample).collect::<Vec<_>>(),
    })
}
