//! `tarbac delegate`, `revoke` and `delegations`.

use std::io::Write;

use serde_json::{Value, json};
use tarbac_api::{Grant, Request, Response};
use tarbac_host::Paths;
use tarbac_model::Time;
use tarbac_model::trust::Delegation;

use super::obstacle;
use crate::output::page::{Page, minute, unexpected_answer, utc};
use crate::output::{Outcome, change};
use crate::period;

#[derive(clap::Args)]
pub struct DelegateArgs {
    /// One of your roles, which the policy makes delegable
    role: String,
    /// Who gets the role
    #[arg(long, value_name = "USER")]
    to: String,
    /// How long, such as 8h; at most 30d
    #[arg(long = "for", value_name = "DURATION", value_parser = period::parse)]
    seconds: Time,
    /// For the log and both histories
    #[arg(long, value_name = "TEXT")]
    reason: Option<String>,
    /// Print the grant as JSON
    #[arg(long)]
    json: bool,
}

#[derive(clap::Args)]
pub struct RevokeArgs {
    /// One grant's id, or a role for all its grants from or to you (for root: anyone's)
    #[arg(value_name = "ID|ROLE")]
    id_or_role: String,
    /// Only grants from this user
    #[arg(long, value_name = "USER")]
    from: Option<String>,
    /// Only grants to this user
    #[arg(long, value_name = "USER")]
    to: Option<String>,
    /// For the log and both histories
    #[arg(long, value_name = "TEXT")]
    reason: Option<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(clap::Args)]
pub struct ListArgs {
    /// Whose grants [default: yours; for root, everyone's]
    user: Option<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn delegate(args: DelegateArgs, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    let request = Request::Delegate {
        role: args.role,
        to: args.to,
        seconds: args.seconds,
        reason: args.reason.unwrap_or_default(),
    };
    let grant = match tarbac_api::call(&Paths::system(), request)? {
        Response::Delegated(grant) => grant,
        Response::Refused(why) => return change::refused(out, args.json, &why),
        _ => return Err(unexpected_answer()),
    };
    if args.json {
        change::print(out, true, as_json(&grant))?;
    } else {
        let mut page = Page(out);
        let (Delegation { role, to, id, .. }, until) = (&grant, minute(grant.expires));
        page.line(format!("Delegated {role} to {to} until {until}."))?;
        page.line(format!("To take it back: tarbac revoke {id}"))?;
    }
    out.flush()?;
    obstacle::warn(&grant.to, Some(&grant.role));
    Ok(Outcome::Yes)
}

pub fn revoke(args: RevokeArgs, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    let request = Request::Revoke {
        id_or_role: args.id_or_role,
        from: args.from,
        to: args.to,
        reason: args.reason.unwrap_or_default(),
    };
    let grants = match tarbac_api::call(&Paths::system(), request)? {
        Response::Revoked(grants) => grants,
        Response::Refused(why) => return change::refused(out, args.json, &why),
        _ => return Err(unexpected_answer()),
    };
    if args.json {
        let revoked = Vec::from_iter(grants.iter().map(as_json));
        change::print(out, !revoked.is_empty(), json!({"revoked": revoked}))?;
        return Ok(Outcome::Yes);
    }
    for grant in &grants {
        let Delegation { role, from, to, .. } = grant;
        Page(out).line(format!("Revoked {}: {role} from {from} to {to}.", grant.id))?;
    }
    Ok(Outcome::Yes)
}

pub fn list(args: ListArgs, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    let request = Request::Delegations { user: args.user };
    let Response::Delegations(grants) = tarbac_api::call(&Paths::system(), request)? else {
        return Err(unexpected_answer());
    };
    let mut page = Page(out);
    if args.json {
        let with_state = |grant: &Grant| {
            let mut value = as_json(&grant.delegation);
            value["suspended"] = (!grant.in_force).into();
            value
        };
        page.json(&grants.iter().map(with_state).collect::<Value>())?;
    } else if grants.is_empty() {
        page.line("No delegations.")?;
    } else {
        let titles = ["ID", "ROLE", "FROM", "TO", "EXPIRES", "STATE", "REASON"];
        let mut rows = vec![titles.map(String::from).to_vec()];
        rows.extend(grants.iter().map(row));
        page.table(0, &rows)?;
        if grants.iter().any(|grant| !grant.in_force) {
            page.heading("A grant is suspended while its delegator could not give it now.")?;
        }
    }
    Ok(Outcome::Yes)
}

fn row(grant: &Grant) -> Vec<String> {
    let state = if grant.in_force {
        "in force"
    } else {
        "suspended"
    };
    let grant = grant.delegation.clone();
    let (expires, state) = (minute(grant.expires), state.to_owned());
    let parties = [grant.id, grant.role, grant.from, grant.to];
    [&parties[..], &[expires, state, grant.reason]].concat()
}

pub fn as_json(grant: &Delegation) -> Value {
    json!({
        "id": grant.id,
        "role": grant.role,
        "from": grant.from,
        "to": grant.to,
        "standing": grant.standing,
        "granted": utc(grant.granted),
        "expires": utc(grant.expires),
        "reason": grant.reason,
    })
}
