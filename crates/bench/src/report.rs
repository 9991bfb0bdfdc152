//! One line for each ratio, beside its target.

use std::path::Path;

#[derive(Clone, Copy)]
pub enum Target {
    AtMost(f64),
    AtLeast(f64),
}

pub fn ratio(what: &str, ours: f64, theirs: f64, unit: &str, target: Target) {
    let ratio = ours / theirs;
    let (met, sign, bound) = match target {
        Target::AtMost(bound) => (ratio <= bound, "<=", bound),
        Target::AtLeast(bound) => (ratio >= bound, ">=", bound),
    };
    let verdict = if met { "met" } else { "MISSED" };
    println!(
        "{what}\n    {ours:.3} / {theirs:.3} {unit} = {ratio:.2}x ({sign} {bound}x: {verdict})"
    );
}

pub fn percentile(samples: &[f64], share: f64) -> f64 {
    let mut sorted = samples.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[((sorted.len() - 1) as f64 * share).round() as usize]
}

pub fn median(samples: &[f64]) -> f64 {
    percentile(samples, 0.5)
}

/// A number in the `status` file of a process's or a thread's directory.
pub fn status_field(directory: &Path, field: &str) -> Option<f64> {
    let status = std::fs::read_to_string(directory.join("status")).ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix(field))?;
    line.split_whitespace().nth(1)?.parse().ok()
}

/// A field of /proc/PID/status, in MiB.
pub fn memory(pid: u32, field: &str) -> Option<f64> {
    Some(status_field(Path::new(&format!("/proc/{pid}")), field)? / 1024.0)
}
