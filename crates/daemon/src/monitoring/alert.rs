//! What the alert command is told. Add to these fields, and rename nothing.

use jiff::Timestamp;
use serde_json::{Value, json};
use tarbac_model::trust::{Assessment, Login};
use tarbac_model::{Host, Mode, Monitoring, Opinion, Place, Time, reason};

const FORMAT: u32 = 1;

pub struct Alert {
    pub settings: Monitoring,
    pub message: Value,
}

impl Alert {
    /// `None` if the policy names no command.
    pub fn new(host: &Host, time: Time, user: &str, mut message: Value) -> Option<Self> {
        let settings = (host.monitoring.clone()).filter(|m| !m.on_alert.is_empty())?;
        message["version"] = json!(FORMAT);
        message["time"] = json!(Timestamp::from_second(time).ok().map(|t| t.to_string()));
        let name = std::fs::read_to_string("/proc/sys/kernel/hostname");
        message["host"] = json!(name.ok().as_deref().map(str::trim));
        message["user"] = json!(user);
        message["enforcing"] = json!(host.mode_at(time) == Mode::Enforcing);
        Some(Self { settings, message })
    }
}

pub fn suspect_login(login: &Login, found: &Assessment) -> Value {
    let parts = |opinion: Opinion| [opinion.t(), opinion.d(), opinion.u()];
    json!({
        "event": "suspect_login",
        "address": login.place.to_string(),
        "service": login.service,
        "method": login.method.name(),
        "standing": parts(found.standing),
        "trust": parts(found.trust),
        "active": login.active,
        "withheld": login.withheld,
        "reason": reason::trust(found),
    })
}

pub fn role_lost(role: &str, place: Place, reason: &str, terminated: bool) -> Value {
    json!({
        "event": "role_lost",
        "address": place.to_string(),
        "role": role,
        "terminated": terminated,
        "reason": reason,
    })
}
