//! Who wrote a syslog line, and when.

use super::clock::Clock;
use super::header::Header;
use super::hosts::Hosts;
use crate::message::{PamTag, Program, resembles_sshd};

#[derive(Debug, PartialEq)]
pub(super) struct Sender {
    pub time: i64,
    pub pid: Option<u32>,
    pub program: Program,
    pub is_named: bool,
    pub pam_tag: PamTag,
    /// The tag is a systemd unit's name.
    pub is_unit: bool,
    pub resembles_sshd: bool,
    /// It is among those that fill an auth log while nobody logs in.
    pub is_auth_noise: bool,
}

#[derive(Debug, PartialEq)]
pub(super) enum Heading<'a> {
    /// With the line's message.
    From(&'a Sender, &'a [u8]),
    OtherHost,
    ImpossibleTime,
    Missing,
}

/// Reads headers, and remembers the last: a process often says several lines in one second.
pub(super) struct Senders {
    pub clock: Clock,
    pub hosts: Hosts,
    /// The name of a zone that the lines give, and that is not the clock's.
    pub other_zone: Option<String>,
    last: Option<Sender>,
    is_admitted: bool,
    /// A line that starts with this is from `last`, unless it is empty.
    prefix: Vec<u8>,
}

impl Senders {
    pub fn new(clock: Clock, hosts: Hosts) -> Self {
        Self {
            clock,
            hosts,
            other_zone: None,
            last: None,
            is_admitted: true,
            prefix: Vec::new(),
        }
    }

    pub fn read<'a>(&'a mut self, line: &'a [u8]) -> Heading<'a> {
        let message = match line.strip_prefix(&self.prefix[..]) {
            Some(rest) if !self.prefix.is_empty() => rest.trim_ascii_start(),
            _ => {
                let Some(header) = Header::parse(line) else {
                    return Heading::Missing;
                };
                self.last = (self.clock.time(header.stamp)).map(|time| Sender::of(&header, time));
                self.note_host_and_zone(&header);
                let prefix = header.prefix_of(line).filter(|_| self.last.is_some());
                prefix.unwrap_or_default().clone_into(&mut self.prefix);
                header.message
            }
        };
        match &self.last {
            _ if !self.is_admitted => Heading::OtherHost,
            Some(last) => Heading::From(last, message),
            None => Heading::ImpossibleTime,
        }
    }

    fn note_host_and_zone(&mut self, header: &Header) {
        self.is_admitted = match header.program {
            [] => self.hosts.would_admit(header.host),
            _ => self.hosts.admit(header.host),
        };
        if !header.zone.is_empty()
            && let Some(last) = &self.last
            && !self.clock.is_called(header.zone, last.time)
        {
            let name = || crate::message::name(&String::from_utf8_lossy(header.zone));
            self.other_zone.get_or_insert_with(name);
        }
    }
}

impl Sender {
    fn of(header: &Header, time: i64) -> Self {
        let (name, pam_tag) = PamTag::split(header.program);
        let file_name = name.rsplit(|byte| *byte == b'/').next();
        Self {
            time,
            pid: header.pid,
            program: Program::named(file_name.unwrap_or(name)),
            is_named: !name.is_empty(),
            pam_tag,
            is_unit: name.ends_with(b".service") || name.ends_with(b".scope"),
            resembles_sshd: resembles_sshd(name),
            is_auth_noise: matches!(name, b"systemd-logind" | b"polkitd" | b"groupadd"),
        }
    }
}

#[cfg(test)]
mod tests {
    use jiff::tz::TimeZone;

    use super::*;
    use crate::read::clock::FirstYear;

    #[test]
    fn a_remembered_sender_reads_every_line_as_a_fresh_one_does() {
        let starts = [
            "Mar  1 10:00:00 ",
            "<38>Mar  1 10:00:01 h sshd",
            "1 2026-03-01T10:00:02Z ",
        ];
        let pieces = [
            "h ", "sshd", "[1]", "[", ": ", ": ", ":", " ", "- ", ">", "\t",
        ];
        let clock = || Clock::new(TimeZone::UTC, FirstYear::Is(2026));
        let fresh = || Senders::new(clock(), Hosts::default());
        let (mut senders, mut random) = (fresh(), fastrand::Rng::with_seed(1));
        let (mut line, mut remembered) = (String::new(), 0);
        for _ in 0..50_000 {
            if line.is_empty() || random.u8(..4) == 0 {
                line = random.choice(starts).unwrap().into();
            }
            line.truncate(line.len().saturating_sub(random.usize(..4) / 3));
            (0..random.usize(..4)).for_each(|_| line += random.choice(pieces).unwrap());
            let line = line.as_bytes();
            remembered +=
                u32::from(!senders.prefix.is_empty() && line.starts_with(&senders.prefix));
            assert_eq!(senders.read(line), fresh().read(line));
        }
        assert!(remembered > 500, "{remembered}");
    }
}
