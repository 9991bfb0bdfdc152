//! The report as one page that loads nothing and runs nothing.

use std::cmp::Reverse;

use tarbac_model::reason::figure;

use super::charts;
use super::markup::escaped;
use super::summary::{Section, Summary};
use super::text::{cells, headings, headline};
use crate::output::page::counted;

const HEAD: &str = r#"<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>tarbac report</title>
"#;
const STYLE: &str = include_str!("style.css");
const MAX_CHARTS: usize = 500;

pub fn page(summary: &Summary) -> String {
    let source = match summary.is_replay {
        true => "What the policy would have done to these logs.",
        false => "From this host's records.",
    };
    let mut page = format!(
        "{HEAD}<style>{STYLE}</style>\n<h1>tarbac report</h1>\n<p>{} {source}</p>\n<nav>",
        escaped(&headline(summary))
    );
    for Section {
        title, key, rows, ..
    } in summary.shown_sections()
    {
        page += &format!("<a href=\"#{key}\"><b>{}</b>{title}</a>", rows.total());
    }
    page += "</nav>\n";
    for note in &summary.notes {
        page += &format!("<p class=\"note\">{}</p>\n", escaped(note));
    }
    page += &format!(
        "<h2>Opinions and the roles' bars</h2>\n<p class=\"note\">A dot is a user's latest \
         standing; a red cross is a suspect login's trust. A role takes trust on or to the right \
         of its bar. Inheritance, delegation and <code>when</code> clauses can raise a bar.</p>\n{}",
        charts::triangle(summary)
    );
    page += &timelines(summary);
    page.extend(summary.shown_sections().map(|section| table(&section)));
    page + "</html>\n"
}

fn timelines(summary: &Summary) -> String {
    let mut users: Vec<_> = summary.users.iter().collect();
    users.sort_by_key(|(_, person)| Reverse((person.suspect_logins(), person.logins.len())));
    let mut html = String::from(
        "<h2>Trust over time</h2>\n<p class=\"note\">The line is the account's standing. A dot is \
         a login's trust, and a red cross a suspect one. Dashed lines are the roles' bars.</p>\n\
         <div class=\"users\">\n",
    );
    for (user, person) in users.iter().take(MAX_CHARTS) {
        html += &format!(
            "<figure><figcaption><b><bdi>{}</bdi></b> standing {}, {}, {} suspect</figcaption>{}</figure>\n",
            escaped(user),
            figure(person.standing()),
            counted(person.logins.len(), "login"),
            person.suspect_logins(),
            charts::timeline(summary, person)
        );
    }
    html += "</div>\n";
    if users.len() > MAX_CHARTS {
        let rest = counted(users.len() - MAX_CHARTS, "quieter user");
        html += &format!("<p class=\"note\">Not drawn: {rest}.</p>\n");
    }
    html
}

fn table(section: &Section) -> String {
    let heading = format!("<h2 id=\"{}\">{}</h2>\n", section.key, section.title);
    if section.rows.total() == 0 {
        return heading + "<p class=\"note\">None.</p>\n";
    }
    let line = |tag: &str, cells: Vec<String>| {
        let cell = |text: &String| format!("<{tag}>{}</{tag}>", escaped(text));
        format!("<tr>{}</tr>\n", String::from_iter(cells.iter().map(cell)))
    };
    let rows = String::from_iter(section.rows.iter().map(|row| line("td", cells(row))));
    let head = line("th", headings(section));
    format!("{heading}<div class=\"wide\"><table>\n{head}{rows}</table></div>\n")
}
