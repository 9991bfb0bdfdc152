//! `tarbac check`: validates a policy, analyses it, and compares it with an older one.

use std::io::Write;
use std::path::{Path, PathBuf};

use nix::unistd::geteuid;
use serde::Serialize;
use serde_json::json;
use tarbac_analysis::{Accounts, Change, Direction, Finding, Level, words};
use tarbac_host::Paths;
use tarbac_model::text::printable;
use tarbac_model::{Mode, Policy};
use tarbac_policy::{DEFAULT_PATH, DropIn, Item, Location, Locations};

use crate::output::Outcome;
use crate::system::{accounts, outlook};

#[derive(clap::Args)]
pub struct Args {
    /// The policy to check, with the policy.d beside it
    #[arg(long, value_name = "FILE", default_value = DEFAULT_PATH)]
    policy: PathBuf,
    /// Check the policy as if this file were in its policy.d, in place of one of the same name
    #[arg(long, value_name = "FILE")]
    drop_in: Option<PathBuf>,
    /// The name or path that the drop-in will have, if FILE is a temporary copy such as Ansible's
    #[arg(long = "as", value_name = "NAME", requires = "drop_in")]
    name: Option<PathBuf>,
    /// Also list who gains and who loses what, compared with this policy
    #[arg(long, value_name = "OLD")]
    against: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Remark {
    #[serde(skip)]
    location: Location,
    level: Level,
    code: &'static str,
    file: String,
    line: Option<usize>,
    message: String,
    fix: String,
}

impl Remark {
    fn new(
        location: Location,
        level: Level,
        code: &'static str,
        message: String,
        fix: String,
    ) -> Self {
        Self {
            file: location.file.to_string_lossy().into(),
            line: location.line,
            location,
            level,
            code,
            message,
            fix,
        }
    }
}

pub fn run(args: Args, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    let loaded = load(&args);
    if let (Err(error), true) = (&loaded, args.json) {
        let Location { file, line } = &error.location;
        let error = json!({"file": file.to_string_lossy(), "line": line, "message": error.message});
        writeln!(out, "{}", json!({"ok": false, "error": error}))?;
    }
    let Loaded {
        policy,
        locations,
        drop_in,
        old,
    } = loaded?;
    let policies: Vec<&Policy> = [&policy].into_iter().chain(&old).collect();
    let mut accounts = accounts::look_up(&policies)?;
    accounts.is_own_host = is_installed(&args.policy);

    let mut remarks = examine(&policy, &locations, &accounts);
    if let Some(drop_in) = &drop_in {
        blame_only(drop_in, &args.policy, &mut remarks)?;
    }
    remarks.sort_by(|a, b| (a.level, &a.location).cmp(&(b.level, &b.location)));
    let (findings, notes) =
        remarks.split_at(remarks.partition_point(|r| r.level == Level::Finding));
    let changes = old.map(|old| tarbac_analysis::changes(&old, &policy, &accounts));

    if args.json {
        let mut report = json!({"ok": findings.is_empty(), "findings": findings, "notes": notes});
        if let Some(changes) = changes {
            report["changes"] = json!(changes);
        }
        writeln!(out, "{report}")?;
    } else {
        remarks.iter().try_for_each(|r| write_remark(out, r))?;
        if let Some(changes) = changes {
            write_changes(out, &changes)?;
        }
        let mode = match policy.host.mode_at(jiff::Timestamp::now().as_second()) {
            Mode::Permissive => "permissive",
            Mode::Enforcing => "enforcing",
        };
        let with = drop_in.map(|it| format!(" with {}", it.file.display()));
        let files = format!("{}{}", args.policy.display(), with.unwrap_or_default());
        writeln!(
            out,
            "{}: {mode}, {}, {}; {}, {}",
            printable(&files),
            counted(policy.roles.len(), "role"),
            counted(policy.separations.len(), "separation rule"),
            counted(findings.len(), "finding"),
            counted(notes.len(), "note")
        )?;
    }
    Ok(if findings.is_empty() {
        Outcome::Yes
    } else {
        Outcome::No
    })
}

struct Loaded {
    policy: Policy,
    locations: Locations,
    drop_in: Option<DropIn>,
    old: Option<Policy>,
}

fn load(args: &Args) -> Result<Loaded, tarbac_policy::Error> {
    let drop_in =
        (args.drop_in.as_deref()).map(|file| DropIn::new(&args.policy, file, args.name.as_deref()));
    let drop_in = drop_in.transpose()?;
    let (policy, locations) = match &drop_in {
        None => tarbac_policy::load_located(&args.policy)?,
        Some(drop_in) => drop_in.load().map_err(|mut error| {
            // Which file it replaces is never guessed: it may be another team's.
            if drop_in.destination.is_none() && error.message.contains("already defined") {
                error.message += "; if this file is to replace that one, name it with --as";
            }
            error
        })?,
    };
    let old = (args.against.as_deref().map(tarbac_policy::load)).transpose()?;
    Ok(Loaded {
        policy,
        locations,
        drop_in,
        old,
    })
}

fn examine(policy: &Policy, locations: &Locations, accounts: &Accounts) -> Vec<Remark> {
    let mut found = tarbac_analysis::check_located(policy, accounts, locations);
    if geteuid().is_root() {
        found.extend(outlook(policy, accounts.is_own_host));
    }
    let mut remarks: Vec<Remark> = (found.into_iter())
        .map(|f| Remark::new(locations.of(&f.item), f.level, f.code, f.message, f.fix))
        .collect();
    if accounts.is_own_host
        && let Err(error) = tarbac_policy::read_trusted(Path::new(DEFAULT_PATH))
    {
        let fix = "logins do not use this policy until only root can change it".into();
        remarks.push(Remark::new(
            error.location,
            Level::Finding,
            "untrusted-file",
            error.message,
            fix,
        ));
    }
    remarks
}

/// A finding that another file has already becomes a note, so that no team holds up another.
fn blame_only(drop_in: &DropIn, main: &Path, remarks: &mut Vec<Remark>) -> anyhow::Result<()> {
    let is_elsewhere =
        |it: &Remark| it.level == Level::Finding && *it.location.file != *drop_in.file;
    let replaced = drop_in.destination.as_deref();
    remarks.retain(|it| !(is_elsewhere(it) && Some(&*it.location.file) == replaced));
    if remarks.iter().any(is_elsewhere)
        && let Ok((installed, locations)) = tarbac_policy::load_located(main)
    {
        let mut accounts = accounts::look_up(&[&installed])?;
        accounts.is_own_host = is_installed(main);
        let before = examine(&installed, &locations, &accounts);
        for remark in remarks.iter_mut().filter(|it| is_elsewhere(it)) {
            let is_same = |old: &Remark| {
                (old.level, old.code, &old.message) == (remark.level, remark.code, &remark.message)
            };
            if before.iter().any(is_same) {
                remark.level = Level::Note;
            }
        }
    }
    if replaced.is_none() {
        let file = drop_in.file.as_path().into();
        remarks.push(Remark::new(
            Location { file, line: None },
            Level::Note,
            "unnamed-drop-in",
            "policy.d would skip a file of this name, so it was checked as one more file".into(),
            "give the name that it will have: --as NAME.toml".into(),
        ));
    }
    Ok(())
}

/// Another policy than the installed one may be for another host, with other sudoers.
pub fn outlook(policy: &Policy, is_installed: bool) -> Vec<Finding> {
    let foreseen = match is_installed {
        true => outlook::of_host(&Paths::system(), policy),
        false => outlook::rare_visitors(&Paths::system(), policy),
    };
    foreseen.unwrap_or_else(|cause| {
        vec![Finding {
            level: Level::Note,
            code: "unchecked",
            item: Item::Host("gate"),
            message: format!("lock-outs could not be foreseen: {cause:#}"),
            fix: "mend that, and run tarbac check again".into(),
        }]
    })
}

fn is_installed(policy: &Path) -> bool {
    let real = |path: &Path| path.canonicalize().ok();
    real(policy).is_some_and(|policy| Some(policy) == real(Path::new(DEFAULT_PATH)))
}

fn counted(count: usize, noun: &str) -> String {
    match count {
        0 => format!("no {noun}s"),
        1 => format!("1 {noun}"),
        _ => format!("{count} {noun}s"),
    }
}

fn write_remark(out: &mut dyn Write, remark: &Remark) -> std::io::Result<()> {
    let level = match remark.level {
        Level::Finding => "warning",
        Level::Note => "note",
    };
    let (message, fix) = (printable(&remark.message), printable(&remark.fix));
    writeln!(out, "{}: {level}: {message}\n  fix: {fix}", remark.location)
}

fn write_changes(out: &mut dyn Write, changes: &[Change]) -> std::io::Result<()> {
    if changes.is_empty() {
        writeln!(out, "Nobody gains or loses anything.")?;
    }
    for change in changes {
        let verb = match change.direction {
            Direction::Gains => "gains",
            Direction::Loses => "loses",
            Direction::Changes => "changes",
        };
        let who = match change.users.as_slice() {
            [] => "host".into(),
            users => words::some(users),
        };
        let terms = match (&change.before, &change.after, change.direction) {
            (None, Some(terms), Direction::Gains) | (Some(terms), None, Direction::Loses) => {
                terms.clone()
            }
            (before, after, _) => {
                let [before, after] =
                    [before, after].map(|terms| terms.as_deref().unwrap_or("none"));
                format!("was {before}, now {after}")
            }
        };
        let line = format!("{who}: {verb} {} ({terms})", change.what);
        writeln!(out, "{}", printable(&line))?;
    }
    Ok(())
}
