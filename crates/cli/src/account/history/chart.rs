//! The standing's t over time, in block characters.

use tarbac_api::Sample;

use crate::output::page::minute;

const ROWS: usize = 5;
const EIGHTHS: [char; 9] = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

/// One column for each sample. A single moment draws nothing.
pub fn draw(curve: &[Sample]) -> Vec<String> {
    let [first, .., last] = curve else {
        return Vec::new();
    };
    let row = |row: usize| {
        let cell = |sample: &Sample| {
            let height = (sample.standing.t() * (ROWS * 8) as f64).round() as usize;
            EIGHTHS[height.saturating_sub(row * 8).min(8)]
        };
        let top = (row + 1) as f64 / ROWS as f64;
        format!("{top:.1} ┤{}", curve.iter().map(cell).collect::<String>())
    };
    let mut lines: Vec<String> = (0..ROWS).rev().map(row).collect();
    lines.push(format!("0.0 └{}", "─".repeat(curve.len())));
    let (from, to) = (minute(first.time), minute(last.time));
    let room = curve.len().saturating_sub(from.len() + 1);
    lines.push(format!("     {from} {to:>room$}"));
    lines
}

#[cfg(test)]
mod tests {
    use tarbac_model::Opinion;

    use super::{Sample, draw};

    #[test]
    fn each_column_is_as_tall_as_its_standing() {
        let curve = [0.0, 0.1, 0.5, 1.0].map(|t| Sample {
            time: 0,
            standing: Opinion::from_trust(t).unwrap(),
        });
        let expected = [
            "1.0 ┤   █",
            "0.8 ┤   █",
            "0.6 ┤  ▄█",
            "0.4 ┤  ██",
            "0.2 ┤ ▄██",
            "0.0 └────",
        ];
        assert_eq!(draw(&curve)[..6], expected);
    }
}
