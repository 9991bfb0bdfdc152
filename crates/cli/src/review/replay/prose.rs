//! The replay as a short report: who would have been refused what, and why.

use std::cmp::Reverse;
use std::io::{self, Write};

use jiff::Timestamp;
use jiff::tz::TimeZone;
use tarbac_history::Report;
use tarbac_model::reason::figure;
use tarbac_model::text::printable;

use super::findings::{Findings, Loss, Restriction};
use super::totals::Totals;

/// The lists are cut short; `--json` has everything.
const USERS: usize = 15;
const LOSSES: usize = 5;
const SUSPECT_LOSSES: usize = 15;

pub fn write(
    out: &mut dyn Write,
    zone: &TimeZone,
    totals: &Totals,
    findings: &Findings,
    report: &Report,
) -> io::Result<()> {
    let mut page = Page { out, zone };
    page.overview(totals, findings)?;
    page.users(findings)?;
    for (restriction, title) in [
        (
            Restriction::Suspect,
            "Logins with a password that may have been guessed",
        ),
        (Restriction::Misuse, "Logins after misuse of sudo or su"),
        (Restriction::Unproven, "Logins restricted until they prove"),
        (Restriction::Unfamiliar, "Logins from unfamiliar origins"),
        (
            Restriction::Standing,
            "Logins by accounts whose standing did not suit a role",
        ),
        (Restriction::Rule, "Logins restricted by a rule"),
    ] {
        page.losses(findings, restriction, title)?;
    }
    crate::output::sources::write(&mut crate::output::page::Page(page.out), report)
}

fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

struct Page<'a> {
    out: &'a mut dyn Write,
    zone: &'a TimeZone,
}

impl Page<'_> {
    /// Everything goes through here, since nearly everything quotes a log.
    fn line(&mut self, text: impl AsRef<str>) -> io::Result<()> {
        writeln!(self.out, "{}", printable(text.as_ref()))
    }

    fn heading(&mut self, text: impl AsRef<str>) -> io::Result<()> {
        self.line("")?;
        self.line(text)
    }

    fn time(&self, time: i64) -> String {
        let civil = self
            .zone
            .to_datetime(Timestamp::from_second(time).unwrap_or_default());
        civil.strftime("%Y-%m-%d %H:%M:%S").to_string()
    }

    fn more(&mut self, rows: usize, shown: usize) -> io::Result<()> {
        match rows.checked_sub(shown) {
            Some(rest @ 1..) => self.line(format!("  and {rest} more; --json lists every login")),
            _ => Ok(()),
        }
    }

    fn overview(&mut self, totals: &Totals, findings: &Findings) -> io::Result<()> {
        if let Some((first, last)) = totals.period {
            self.line(format!("From {} to {}", self.time(first), self.time(last)))?;
        }
        self.line(format!(
            "{} by {}, {} at login, {} at sudo or su.",
            counted(totals.logins, "login"),
            counted(findings.users.len() as u64, "user"),
            counted(totals.failures, "wrong password"),
            counted(totals.misuse, "failure"),
        ))?;
        let restricted: u64 = findings.users.values().map(|user| user.restricted).sum();
        let restricted = counted(restricted, "login");
        self.line(format!(
            "Enforced, this policy would have restricted {restricted}."
        ))?;
        let Some(asked) = totals.would_ask else {
            return Ok(());
        };
        self.line(format!(
            "With everyone enrolled, {} would be asked for a proof; roles are shown without it.",
            counted(asked, "login")
        ))
    }

    fn users(&mut self, findings: &Findings) -> io::Result<()> {
        let mut users: Vec<_> = findings.users.iter().collect();
        users.sort_by_key(|(_, user)| Reverse((user.restricted, user.has_roles, user.logins)));
        let widths = users
            .iter()
            .take(USERS)
            .map(|(name, _)| printable(name).chars().count());
        let Some(width) = widths.max().map(|width| width.max(4)) else {
            return Ok(());
        };
        self.heading(format!("  {:width$}  logins  restricted  standing", "user"))?;
        for (name, user) in users.iter().take(USERS) {
            let note = if user.has_roles {
                ""
            } else {
                "  (member of no role)"
            };
            self.line(format!(
                "  {:width$}  {:6}  {:10}  {:>8}{note}",
                printable(name),
                user.logins,
                user.restricted,
                figure(user.standing),
            ))?;
        }
        self.more(users.len(), USERS)
    }

    fn losses(
        &mut self,
        findings: &Findings,
        restriction: Restriction,
        title: &str,
    ) -> io::Result<()> {
        let mut losses = Vec::new();
        for (name, user) in &findings.users {
            let of_this_kind = user.losses.iter().filter(|((on, _), _)| *on == restriction);
            losses.extend(of_this_kind.map(|((_, roles), loss)| (name, roles, loss)));
        }
        if losses.is_empty() {
            return Ok(());
        }
        losses.sort_by_key(|(_, roles, loss)| (roles.is_empty(), Reverse(loss.logins), loss.first));
        let shown = if restriction == Restriction::Suspect {
            SUSPECT_LOSSES
        } else {
            LOSSES
        };
        self.heading(title)?;
        for (name, roles, loss) in losses.iter().take(shown) {
            self.loss(name, roles, loss)?;
        }
        self.more(losses.len(), shown)
    }

    fn loss(&mut self, user: &str, roles: &[String], loss: &Loss) -> io::Result<()> {
        let mut line = format!("  {user}: {}", counted(loss.logins, "login"));
        if !roles.is_empty() {
            line += &format!(" without {}", roles.join(", "));
        }
        if !loss.refused.is_empty() {
            line += &format!("; would be refused {}", loss.refused.join(", "));
        }
        self.line(line)?;
        let mut when = format!("{} from {}", self.time(loss.first), loss.place);
        if loss.logins > 1 {
            when = format!("first {when}, last {}", self.time(loss.last));
        }
        self.line(format!("    {when}"))?;
        self.line(format!("    {}", loss.why))
    }
}
