//! The scores as an SVG: one row for each kind of session, one panel for each defence.

use crate::score::{Column, Count, Outcome, Scores};
use crate::table::{ADMITTED, ASKED, DENIED, percent};

const LABELS: f64 = 240.0;
const PANEL: f64 = 170.0;
const FULL_BAR: f64 = 110.0;
const LINE: f64 = 22.0;
const COLOURS: [&str; Column::COMPARED.len()] = ["#56b4e9", "#0072b2", "#e69f00", "#cc79a7"];

fn text(x: f64, y: f64, weight: &str, words: &str) -> String {
    let words = words.replace('&', "&amp;").replace('<', "&lt;");
    format!("<text x=\"{x:.1}\" y=\"{y}\" font-weight=\"{weight}\">{words}</text>\n")
}

fn bar(x: f64, baseline: f64, width: f64, colour: &str) -> String {
    let y = baseline - 12.0;
    format!("<rect x=\"{x}\" y=\"{y}\" width=\"{width:.1}\" height=\"15\" fill=\"{colour}\"/>\n")
}

fn panels() -> impl Iterator<Item = (f64, Column, &'static str)> {
    (0..)
        .zip(Column::COMPARED.into_iter().zip(COLOURS))
        .map(|(n, (column, colour))| (LABELS + f64::from(n) * PANEL, column, colour))
}

fn bars(y: f64, count: &Count, outcome: Outcome) -> String {
    let mut body = String::new();
    for (x, column, colour) in panels() {
        let value = count.percent_with(outcome, column);
        body += &bar(x, y, FULL_BAR, "#eeeeee");
        body += &bar(x, y, FULL_BAR * value / 100.0, colour);
        body += &text(x + FULL_BAR + 5.0, y, "normal", &percent(value));
    }
    body
}

pub fn svg(scores: &Scores) -> String {
    let title = "Share of sessions, on generated histories, for the 0.5 role with no admin acting. Shorter is better.";
    let (mut body, mut y) = (text(12.0, LINE, "normal", title), LINE);
    for section in [DENIED, ASKED, ADMITTED] {
        y += 1.5 * LINE;
        body += &text(12.0, y, "bold", section.title);
        body.extend(panels().map(|(x, column, _)| text(x, y, "bold", column.label())));
        for (row, count) in
            (scores.total.iter()).filter(|(row, _)| row.is_owners() == section.of_owners)
        {
            y += LINE;
            let indent = if row.is_detail() { 26.0 } else { 12.0 };
            body += &text(indent, y, "normal", row.label());
            body += &bars(y, count, section.outcome);
        }
    }
    let (width, height) = (LABELS + PANEL * COLOURS.len() as f64, y + LINE);
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
         viewBox=\"0 0 {width} {height}\" font-family=\"sans-serif\" font-size=\"12\" \
         fill=\"#222222\">\n<title>{title}</title>\n\
         <rect width=\"{width}\" height=\"{height}\" fill=\"#ffffff\"/>\n{body}</svg>\n"
    )
}
