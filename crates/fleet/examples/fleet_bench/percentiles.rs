//! Sums up measured delays.

pub fn percentiles(mut seconds: Vec<f64>) -> String {
    seconds.sort_by(f64::total_cmp);
    let at = |percent| {
        (seconds
            .get(seconds.len() * percent / 100)
            .or(seconds.last()))
        .map_or(f64::NAN, |s| s * 1e3)
    };
    format!(
        "median {:.0} ms, 99th percentile {:.0} ms, longest {:.0} ms",
        at(50),
        at(99),
        at(100)
    )
}
