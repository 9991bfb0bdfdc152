//! Prometheus' text format, in a file that anyone may read: so no label names a user or an address.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::fs::{self, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::sync::Mutex;

use tarbac_model::Time;
use tarbac_model::text::printable;

use super::mutex::lock;

/// Of one counter. Any further ones are counted together.
const MAX_SERIES: usize = 100;
const OTHERS: &str = "(other)";
const HEARTBEAT_SECONDS: u64 = 14;

pub struct Counter {
    name: &'static str,
    help: &'static str,
    labels: &'static [&'static str],
    /// Series that start at 0, so that `increase()` sees their first event.
    expected: &'static [&'static [&'static str]],
    series: Mutex<BTreeMap<Vec<String>, u64>>,
}

pub static LOGINS: Counter = Counter::new(
    "tarbac_logins_total",
    "Logins.",
    &["suspect"],
    &[&["no"], &["yes"]],
);
pub static FAILURES: Counter = Counter::new(
    "tarbac_wrong_passwords_total",
    "Wrong passwords at login, for accounts that exist.",
    &[],
    &[&[]],
);
pub static GATES: Counter = Counter::new(
    "tarbac_gate_decisions_total",
    "Decisions at gates.",
    &["service", "result"],
    &[],
);
pub static WITHHELD: Counter = Counter::new(
    "tarbac_roles_withheld_total",
    "Roles withheld at login.",
    &["role"],
    &[],
);
pub static LOST: Counter = Counter::new(
    "tarbac_roles_lost_total",
    "Roles lost by open sessions.",
    &["role"],
    &[],
);
pub static PROOFS: Counter = Counter::new(
    "tarbac_proofs_total",
    "Proofs, given at the door or in an open session.",
    &["at"],
    &[&["door"], &["session"]],
);
pub static WRONG_CODES: Counter = Counter::new(
    "tarbac_wrong_codes_total",
    "Wrong answers when a proof was asked for.",
    &[],
    &[&[]],
);
pub static HELD: Counter = Counter::new(
    "tarbac_held_logins_total",
    "Logins that were held at the door, and not let in.",
    &[],
    &[&[]],
);
pub static REQUESTS: Counter = Counter::new(
    "tarbac_requests_total",
    "Requests for an approval, and their answers.",
    &["result"],
    &[&["made"], &["approved"], &["denied"]],
);
pub static EVENTS_LOST: Counter = Counter::new(
    "tarbac_events_lost_total",
    "Events and sessions that could not be recorded.",
    &[],
    &[&[]],
);
pub static ALERTS: Counter = Counter::new(
    "tarbac_alerts_total",
    "Alerts, by what became of their command.",
    &["result"],
    &[&["ok"], &["failed"], &["dropped"], &["suppressed"]],
);

impl Counter {
    const fn new(
        name: &'static str,
        help: &'static str,
        labels: &'static [&'static str],
        expected: &'static [&'static [&'static str]],
    ) -> Self {
        Self {
            name,
            help,
            labels,
            expected,
            series: Mutex::new(BTreeMap::new()),
        }
    }

    /// For one that has no labels, and is counted elsewhere.
    pub fn set(&self, count: u64) {
        lock(&self.series).insert(Vec::new(), count);
    }

    pub fn add(&self, mut values: Vec<String>) {
        values.iter_mut().for_each(|v| *v = printable(v));
        let mut series = lock(&self.series);
        if series.len() >= MAX_SERIES && !series.contains_key(&values) {
            values.fill(OTHERS.into());
        }
        *series.entry(values).or_default() += 1;
    }
}

#[derive(Default, PartialEq)]
pub struct Exposition(String);

impl Exposition {
    pub fn of_counters() -> Self {
        let mut page = Self::default();
        for counter in [
            &LOGINS,
            &FAILURES,
            &GATES,
            &WITHHELD,
            &LOST,
            &PROOFS,
            &WRONG_CODES,
            &HELD,
            &REQUESTS,
            &EVENTS_LOST,
            &ALERTS,
        ] {
            page.counter(counter);
        }
        page
    }

    pub fn gauge(&mut self, name: &str, help: &str, value: impl Display) {
        self.0 += &format!("# HELP {name} {help}\n# TYPE {name} gauge\n{name} {value}\n");
    }

    fn counter(&mut self, counter: &Counter) {
        let Counter { name, help, .. } = counter;
        self.0 += &format!("# HELP {name} {help}\n# TYPE {name} counter\n");
        let mut series = lock(&counter.series).clone();
        for values in counter.expected {
            (series.entry(values.iter().map(|&value| value.into()).collect())).or_default();
        }
        for (values, count) in series {
            let pair = |(label, value): (&&str, &String)| {
                let escaped = value.replace('\\', "\\\\").replace('"', "\\\"");
                format!("{label}=\"{escaped}\"")
            };
            let pairs: Vec<String> = counter.labels.iter().zip(&values).map(pair).collect();
            self.0 += &match pairs.join(",").as_str() {
                "" => format!("{name} {count}\n"),
                pairs => format!("{name}{{{pairs}}} {count}\n"),
            };
        }
    }
}

/// What was last written, and when.
#[derive(Default)]
pub struct File(Exposition, Time);

impl File {
    pub fn update(&mut self, path: &Path, page: Exposition, now: Time) -> io::Result<()> {
        if page == self.0 && now.abs_diff(self.1) < HEARTBEAT_SECONDS && path.exists() {
            return Ok(());
        }
        let mut stamp = Exposition::default();
        let help = "When this was written. It stands still while tarbacd is down.";
        stamp.gauge("tarbac_metrics_timestamp_seconds", help, now);
        replace(path, &format!("{}{}", page.0, stamp.0))?;
        *self = Self(page, now);
        Ok(())
    }
}

/// The directory may be the exporter's, so nothing that is already in it is ever opened.
fn replace(path: &Path, text: &str) -> io::Result<()> {
    let draft = path.with_extension("prom.new~");
    let _ = fs::remove_file(&draft);
    let mut file = fs::File::create_new(&draft)?;
    file.set_permissions(Permissions::from_mode(0o644))?;
    file.write_all(text.as_bytes())?;
    fs::rename(&draft, path)
}

#[cfg(test)]
mod tests {
    use super::{Counter, Exposition, MAX_SERIES};

    #[test]
    fn labels_stay_text_and_series_stay_few() {
        let counter = Counter::new("n", "Help.", &["role"], &[]);
        counter.add(vec!["a\"} 1\nb\\".into()]);
        (1..MAX_SERIES + 50).for_each(|role| counter.add(vec![role.to_string()]));
        let mut page = Exposition::default();
        page.counter(&counter);
        let lines: Vec<&str> = page.0.lines().skip(2).collect();
        assert_eq!(lines.len(), MAX_SERIES + 1);
        assert!(lines.contains(&r#"n{role="a\"} 1\\nb\\"} 1"#));
        assert!(lines.contains(&r#"n{role="(other)"} 50"#));
    }
}
