//! `tarbac enrol`: sets up an account's one-time code, or removes it.

use std::io::{BufRead, BufReader, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::process::Command;

use anyhow::{Context, bail, ensure};
use qrcode::render::unicode::Dense1x2;
use qrcode::{EcLevel, QrCode};
use serde_json::json;
use tarbac_host::sessions::Sessions;
use tarbac_host::{Identity, Paths, State};
use tarbac_model::ProofMethod;
use tarbac_proof::Offer;
use tarbac_setup::HELPER;

use crate::output::page::Page;
use crate::output::{Outcome, change};

#[derive(clap::Args)]
pub struct Args {
    /// Whom to enrol, at once (root only) [default: yourself, once you type a code back]
    user: Option<String>,
    /// Remove the user's enrolment (root only)
    #[arg(long, requires = "user")]
    remove: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    let uid = nix::unistd::getuid();
    let named = args.user.as_deref().map(account).transpose()?;
    match named {
        Some(who) if uid.is_root() => by_root(&who, &args, out),
        None if uid.is_root() => {
            bail!("name the user: tarbac enrol USER. Root is never asked for a code")
        }
        Some(who) if args.remove || who.uid != uid.as_raw() => bail!("only root may do that"),
        _ => for_oneself(args.json, out),
    }
}

fn account(name: &str) -> anyhow::Result<Identity> {
    Identity::by_name(name)?.with_context(|| format!("no such user: {name:?}"))
}

fn by_root(who: &Identity, args: &Args, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    let state = State::open(&Paths::system())?;
    let session = Sessions(&state.paths).of_process(std::process::id())?;
    let by = match session.filter(|session| session.uid != 0) {
        Some(session) => format!("{} as root", session.user),
        None => "root".into(),
    };
    if args.remove {
        return remove(&state, who, &by, args.json, out);
    }
    let offer = Offer::new(&who.name)?;
    // Shown first: an enrolment that nobody has seen would only shut its user out.
    show(
        &offer.uri,
        &offer.recovery_codes,
        args.json,
        Some(true),
        out,
    )?;
    offer.accept(&state, who, &by)?;
    if !args.json {
        Page(out).line(format!("{} is enrolled.", who.name))?;
        let methods = state
            .policy
            .host()
            .proof
            .iter()
            .flat_map(|proof| &proof.methods);
        if !methods.copied().any(|method| method == ProofMethod::Code) {
            Page(out).line(
                "Nothing asks for the code until the policy has a [proof] table that takes it.",
            )?;
        }
    }
    Ok(Outcome::Yes)
}

fn remove(
    state: &State,
    who: &Identity,
    by: &str,
    json: bool,
    out: &mut dyn Write,
) -> anyhow::Result<Outcome> {
    let is_enrolled = state.user(who)?.2.enrolled().is_some();
    if is_enrolled {
        tarbac_proof::remove_enrolment(state, who, by)?;
    }
    match (json, is_enrolled) {
        (true, _) => change::print(
            out,
            is_enrolled,
            json!({"user": who.name, "removed": is_enrolled}),
        )?,
        (false, true) => Page(out).line(format!("{}'s enrolment is removed.", who.name))?,
        (false, false) => Page(out).line(format!("{} was not enrolled.", who.name))?,
    }
    Ok(Outcome::Yes)
}

/// The helper makes the offer and asks for the code. It waits to ask until its socket is closed.
fn for_oneself(json: bool, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    let (ours, theirs) = UnixStream::pair()?;
    let helper = Command::new(HELPER)
        .arg("enrol")
        .stdout(OwnedFd::from(theirs))
        .spawn();
    let mut helper = helper.with_context(|| format!("cannot run {HELPER}"))?;
    let (mut offer, mut line) = (BufReader::new(ours), String::new());
    offer.read_line(&mut line)?;
    let words = Vec::from_iter(line.split_whitespace().map(str::to_owned));
    if let Some((uri, recovery_codes)) = words.split_first() {
        show(uri, recovery_codes, json, None, out)?;
        if !json {
            Page(out).line("Now type the code that the app shows.")?;
            out.flush()?;
        }
    }
    drop(offer);
    let status = helper.wait()?;
    ensure!(matches!(status.code(), Some(0 | 1)), "nothing was enrolled");
    if json {
        change::print(out, status.success(), json!({}))?;
    } else if status.success() {
        Page(out).line("You are enrolled.")?;
    }
    Ok(if status.success() {
        Outcome::Yes
    } else {
        Outcome::No
    })
}

/// `changed` is not known yet for an offer whose code must be typed back.
fn show(
    uri: &str,
    recovery_codes: &[String],
    json: bool,
    changed: Option<bool>,
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    if json {
        let offer = json!({"uri": uri, "recovery_codes": recovery_codes});
        match changed {
            Some(changed) => change::print(out, changed, offer)?,
            None => Page(out).json(&offer)?,
        }
        return Ok(out.flush()?);
    }
    let code = QrCode::with_error_correction_level(uri, EcLevel::L)
        .ok()
        .context("the name is too long for a QR code")?;
    writeln!(out, "Scan this with an authenticator app:\n")?;
    for row in code.render::<Dense1x2>().build().lines() {
        // Black on white, whatever the terminal's own colours.
        writeln!(out, "\x1b[30;107m{row}\x1b[0m")?;
    }
    writeln!(
        out,
        "\n{uri}\n\nKeep these recovery codes apart from the phone. Each works once:\n"
    )?;
    for pair in recovery_codes.chunks(2) {
        writeln!(out, "  {}", pair.join("   "))?;
    }
    writeln!(out)?;
    Ok(out.flush()?)
}
