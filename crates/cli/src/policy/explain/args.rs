//! The arguments of `tarbac explain`.

use std::path::PathBuf;

use jiff::Timestamp;
use jiff::civil::DateTime;
use tarbac_host::clock::local_time;
use tarbac_model::{Credential, DAY, LocalTime, MINUTE, Method, Opinion, Place};
use tarbac_policy::{parse_clock, parse_day};

#[derive(clap::Args)]
pub struct Args {
    /// Without --trust, only root may name another user
    pub user: String,
    /// Ask whether this service would be permitted; exit 1 if not
    #[arg(long)]
    pub service: Option<String>,
    /// The request made of it [default: run for sudo, root for su, otherwise login]
    #[arg(long, requires = "service")]
    pub request: Option<String>,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    /// Suppose this session trust and read no state; the user need not exist
    #[arg(long, value_name = "T,D,U", value_parser = opinion, allow_hyphen_values = true, help_heading = "What-if")]
    pub trust: Option<Opinion>,
    /// The policy to try [default: /etc/tarbac/policy.toml]
    #[arg(
        long,
        value_name = "FILE",
        requires = "trust",
        help_heading = "What-if"
    )]
    pub policy: Option<PathBuf>,
    /// Suppose a delegation from someone of this standing
    #[arg(long, value_name = "ROLE=T,D,U", value_parser = delegation, requires = "trust", help_heading = "What-if")]
    pub delegated: Vec<(String, Opinion)>,
    /// Suppose membership of this group, besides the user's own
    #[arg(long, requires = "trust", help_heading = "What-if")]
    pub group: Vec<String>,
    /// "sat 23:00", "23:00" or a date and time [default: now]
    #[arg(long, value_name = "TIME", value_parser = time, requires = "trust", help_heading = "What-if")]
    at: Option<LocalTime>,
    /// Suppose a login from this address, or "local"
    #[arg(long, value_name = "ADDRESS")]
    pub from: Option<Place>,
    /// Suppose a login by this method, such as password or publickey
    #[arg(long, value_parser = method)]
    pub method: Option<Method>,
    /// Suppose a login with this key, or with "AUTHORITY ID" for a certificate
    #[arg(long, value_name = "FINGERPRINT", value_parser = key, conflicts_with = "trust")]
    pub key: Option<Credential>,
    /// Suppose that the session has just proved, for roles with proof_within
    #[arg(long, requires = "trust", help_heading = "What-if")]
    pub proved: bool,
    /// Suppose that colleagues have approved this role
    #[arg(
        long,
        value_name = "ROLE",
        requires = "trust",
        help_heading = "What-if"
    )]
    pub approved: Vec<String>,
    /// The PAM service that opened the session, such as sshd
    #[arg(
        long,
        value_name = "SERVICE",
        requires = "trust",
        help_heading = "What-if"
    )]
    pub via: Option<String>,
    /// The session's terminal, such as tty1
    #[arg(long, requires = "trust", help_heading = "What-if")]
    pub tty: Option<String>,
}

impl Args {
    pub fn at(&self) -> LocalTime {
        self.at.unwrap_or_else(now)
    }

    pub fn permission(&self) -> Option<(&str, &str)> {
        let service = self.service.as_deref()?;
        let usual = match tarbac_model::base_service(service) {
            "sudo" => "run",
            "su" => "root",
            _ => "login",
        };
        Some((service, self.request.as_deref().unwrap_or(usual)))
    }
}

fn now() -> LocalTime {
    local_time(Timestamp::now().as_second())
}

fn opinion(text: &str) -> Result<Opinion, String> {
    let parts = text.trim().trim_matches(['[', ']']).split(',');
    // Adding zero turns -0 into 0.
    let numbers: Result<Vec<f64>, _> = parts
        .map(|part| part.trim().parse().map(|x: f64| x + 0.0))
        .collect();
    let opinion = match numbers.as_deref() {
        Ok(&[t]) => Opinion::from_trust(t),
        Ok(&[t, d, u]) => Opinion::new(t, d, u),
        _ => return Err("expected trust, distrust and uncertainty, such as 0.7,0,0.3".into()),
    };
    opinion.map_err(|error| error.to_string())
}

fn delegation(text: &str) -> Result<(String, Opinion), String> {
    let (role, standing) = (text.rsplit_once('='))
        .ok_or("expected a role and its delegator's standing, such as admin=0.9,0,0.1")?;
    Ok((role.into(), opinion(standing)?))
}

fn key(text: &str) -> Result<Credential, String> {
    tarbac_api::parse_key(text).map_err(|cause| cause.to_string())
}

fn method(text: &str) -> Result<Method, String> {
    let known = Method::ALL.into_iter().find(|method| method.name() == text);
    known.ok_or_else(|| {
        format!(
            "expected one of {}",
            Method::ALL.map(Method::name).join(", ")
        )
    })
}

/// A time without an offset is on the host's wall clock already.
fn time(text: &str) -> Result<LocalTime, String> {
    if let Ok(instant) = text.parse::<Timestamp>() {
        return Ok(local_time(instant.as_second()));
    }
    if let Ok(civil) = text.parse::<DateTime>() {
        return Ok(LocalTime {
            weekday: civil.weekday().to_monday_zero_offset().unsigned_abs(),
            minute: u16::from(civil.hour().unsigned_abs()) * 60
                + u16::from(civil.minute().unsigned_abs()),
        });
    }
    let (weekday, clock) = match text.trim().split_once(' ') {
        Some((day, clock)) => (parse_day(day), clock),
        None => (Some(now().weekday), text),
    };
    let minute = parse_clock(clock).filter(|minute| i64::from(*minute) < DAY / MINUTE);
    let time = (weekday.zip(minute)).map(|(weekday, minute)| LocalTime { weekday, minute });
    time.ok_or("expected a time such as 23:00, \"sat 23:00\" or 2026-03-30T16:01".into())
}
