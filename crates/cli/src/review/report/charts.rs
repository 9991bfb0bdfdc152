//! The page's drawings, as inline SVG. Logins that fall on one spot are drawn once.

use std::collections::{BTreeMap, BTreeSet};

use tarbac_model::reason::figure;
use tarbac_model::{DAY, Opinion, Time};

use super::summary::{LoginPoint, Person, Summary};
use crate::output::page::{date, minute};
use crate::review::html::{escaped, label};

type Spot = (i32, i32);

const LINE_HEIGHT: i32 = 13;

/// The roles by their lowest t, in hundredths. A role that asks for none has no bar.
fn bars(summary: &Summary) -> BTreeMap<i32, Vec<&str>> {
    let mut bars: BTreeMap<i32, Vec<&str>> = BTreeMap::new();
    for (role, interval) in summary.roles.iter().filter(|(_, i)| i.low.t() > 0.0) {
        let hundredths = (interval.low.t() * 100.0).round() as i32;
        bars.entry(hundredths).or_default().push(role);
    }
    bars
}

/// Suspect logins come last, and so lie on top.
fn plot_logins<'a>(
    logins: impl Iterator<Item = &'a LoginPoint>,
    spot: impl Fn(&LoginPoint) -> Spot,
) -> String {
    let spots: BTreeSet<(bool, Spot)> = logins.map(|v| (v.suspect, spot(v))).collect();
    let symbol = |(suspect, (x, y))| match suspect {
        true => format!(r#"<path class="suspect" d="M{x} {y}m-3-3l6 6m0-6l-6 6"/>"#),
        false => format!(r#"<circle class="dot" cx="{x}" cy="{y}" r="2.5"/>"#),
    };
    spots.into_iter().map(symbol).collect()
}

/// Uncertainty is at the top, distrust at the left and trust at the right.
fn in_triangle(t: f64, u: f64) -> Spot {
    let (x, y) = (60.0 + 400.0 * (t + u / 2.0), 376.0 - 346.0 * u);
    (x.round() as i32, y.round() as i32)
}

pub fn triangle(summary: &Summary) -> String {
    let mut svg = String::from(
        r#"<svg viewBox="0 0 720 404" role="img" aria-label="The opinion triangle">
<path class="frame" d="M60 376H460L260 30Z"/><g text-anchor="middle">
<text x="260" y="18">uncertainty</text><text x="60" y="394">distrust</text>
<text x="460" y="394">trust</text></g>"#,
    );
    // Names stand outside the right edge, each below the one before.
    let mut names: Vec<(Spot, String)> = Vec::new();
    for (hundredths, roles) in bars(summary) {
        let t = f64::from(hundredths) / 100.0;
        let ((x1, y1), (x2, y2)) = (in_triangle(t, 0.0), in_triangle(t, 1.0 - t));
        let (all, short) = (escaped(&roles.join(", ")), label(&roles.join(", "), 28));
        svg += &format!(
            r#"<path class="bar" d="M{x1} {y1}L{x2} {y2}"><title>{t:.2}: {all}</title></path>"#
        );
        names.push(((x2, y2), format!(r#" class="name">{t:.2} {short}"#)));
    }
    let spot = |opinion: Opinion| in_triangle(opinion.t(), opinion.u());
    let mut users: BTreeMap<Spot, Vec<String>> = BTreeMap::new();
    for (user, person) in &summary.users {
        let told = format!("{user} {}", figure(person.standing()));
        users.entry(spot(person.standing())).or_default().push(told);
    }
    for ((x, y), told) in users {
        let all = escaped(&told.join(", "));
        let short = match &told[..] {
            [first, _, _, ..] => format!("{} and {} more", label(first, 22), told.len() - 1),
            _ => label(&told.join(", "), 34),
        };
        svg += &format!(
            r#"<circle class="dot" cx="{x}" cy="{y}" r="5"><title>{all}</title></circle>"#
        );
        names.push(((x, y), format!(">{short}")));
    }
    let logins = summary.users.values().flat_map(|person| &person.logins);
    svg += &plot_logins(logins.filter(|v| v.suspect), |login| spot(login.trust));
    svg + &captions(names) + "</svg>\n"
}

/// As many names as fit beside the triangle, the roles' first. The rest show under the pointer.
fn captions(mut names: Vec<(Spot, String)>) -> String {
    const LOWEST: i32 = 380;
    names.truncate((LOWEST / LINE_HEIGHT - 1) as usize);
    names.sort_by_key(|((_, y), _)| *y);
    let (mut svg, mut above, mut left) = (String::new(), 0, names.len() as i32);
    for ((x, y), name) in names {
        left -= 1;
        above = (y.max(above + LINE_HEIGHT)).min(LOWEST - left * LINE_HEIGHT);
        svg += &format!(
            r#"<path class="frame" d="M{x} {y}L482 {above}"/><text x="486" dy="4" y="{above}"{name}</text>"#
        );
    }
    svg
}

pub fn timeline(summary: &Summary, person: &Person) -> String {
    let (first, last) = summary.period.unwrap_or_default();
    let span = last.saturating_sub(first).max(1);
    let height = |t: f64| (108.0 - 100.0 * t).round() as i32;
    let spot = |time: Time, opinion: Opinion| {
        let along = time.saturating_sub(first) as f64 / span as f64;
        ((38.0 + 312.0 * along).round() as i32, height(opinion.t()))
    };
    let moment = if span < 3 * DAY { minute } else { date };
    let mut svg = format!(
        r#"<svg viewBox="0 0 360 128" role="img" aria-label="Trust over time">
<path class="frame" d="M32 8H356V108H32Z"/><text x="32" y="122">{}</text><g text-anchor="end">
<text x="356" y="122">{}</text><text x="28" y="12">1</text><text x="28" y="112">0</text></g>"#,
        moment(first),
        moment(last)
    );
    let mut below = height(0.0);
    for (hundredths, roles) in bars(summary) {
        let t = f64::from(hundredths) / 100.0;
        let (y, roles) = (height(t), label(&roles.join(", "), 200));
        svg += &format!(r#"<path class="bar" d="M32 {y}H356"><title>{roles}</title></path>"#);
        if below - y >= 10 && y - height(1.0) >= 10 {
            svg += &format!(
                r#"<text class="name" text-anchor="end" x="28" y="{y}" dy="4">{t:.2}</text>"#
            );
            below = y;
        }
    }
    let mut points = Vec::from_iter(person.curve.iter().map(|&(time, o)| spot(time, o)));
    points.dedup();
    let points = String::from_iter(points.iter().map(|(x, y)| format!("{x},{y} ")));
    svg += &format!(r#"<polyline class="curve" points="{points}"/>"#);
    svg + &plot_logins(person.logins.iter(), |login| spot(login.time, login.trust)) + "</svg>"
}
