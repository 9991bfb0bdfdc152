//! `tarbac manual` and `tarbac completions`, both made from the definition of the command line.

use std::io::Write;

use clap::{Arg, Command};

use super::help::GROUPS;
use crate::output::Outcome;

/// A task, and the commands for it.
const EXAMPLES: [(&str, &str); 7] = [
    (
        "Set up a host. Nobody's access changes until you enforce",
        "sudo tarbac init --write\nsudo tarbac enable --door\ntarbac enrol\nsudo tarbac doctor",
    ),
    (
        "Enforce for five minutes, and keep it from a new login",
        "sudo tarbac enforce\nsudo tarbac enforce --confirm",
    ),
    (
        "See why sudo has refused you, and give a code",
        "tarbac status\ntarbac prove",
    ),
    (
        "Ask a colleague when you have no code at hand",
        "tarbac request --reason \"disk full\" --wait",
    ),
    (
        "See what a login from a new address would get",
        "sudo tarbac explain alice --from 203.0.113.7 --service sudo",
    ),
    ("Look into an alert", "sudo tarbac incident alice"),
    (
        "Write the quarter's access review",
        "sudo tarbac review --since 90d --csv",
    ),
];

const CLOSING: &str = r".SH EXIT STATUS
0 for yes or done, 1 for no or findings, 2 for bad input or a failure.
.SH SEE ALSO
.BR tarbac\-policy (5),
.BR pam_tarbac (8),
.BR tarbacd (8)
";

#[derive(clap::Args)]
pub struct Args {
    /// The shell to complete for
    shell: clap_complete::Shell,
}

pub fn completions(args: Args, mut cli: Command, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    // The generator panics when a write fails.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut cli, "tarbac", &mut script);
    out.write_all(&script)?;
    Ok(Outcome::Yes)
}

/// One page for all commands, where clap_mangen would make one for each.
pub fn page(cli: Command, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    let mut cli = cli.disable_help_subcommand(true);
    cli.build();
    let version = cli.get_version().unwrap_or_default();
    writeln!(
        out,
        ".TH TARBAC 1 \"\" \"tarbac {version}\"\n.ad l\n.nh\n\
         .SH NAME\ntarbac \\- trust-aware role-based access control\n\
         .SH SYNOPSIS\n.B tarbac\n.I command\n.RI [ arguments ]\n\
         .SH DESCRIPTION\nA login succeeds as before, and what it may do depends on how far it is \
         trusted.\nUsers can ask about their own record, and root about anyone's.\n.SH EXAMPLES"
    )?;
    for (task, commands) in EXAMPLES {
        writeln!(out, ".PP\n{}:\n.RS\n{}\n.RE", roff(task), roff(commands))?;
    }
    for (title, names) in GROUPS {
        writeln!(out, ".SH {}", title.to_uppercase())?;
        for name in names.split(' ') {
            (cli.find_subcommand_mut(name)).map_or(Ok(()), |it| describe(it, out))?;
        }
    }
    out.write_all(CLOSING.as_bytes())?;
    Ok(Outcome::Yes)
}

fn describe(command: &mut Command, out: &mut dyn Write) -> std::io::Result<()> {
    let usage = command.render_usage().to_string();
    let about = command.get_long_about().or(command.get_about());
    writeln!(
        out,
        ".SS {}\n\\fB{}\\fR\n.PP\n{}",
        roff(command.get_bin_name().unwrap_or(command.get_name())),
        roff(usage.trim_start_matches("Usage: ")),
        roff(&about.map(ToString::to_string).unwrap_or_default())
    )?;
    let is_shown = |arg: &&Arg| !arg.is_hide_set() && arg.get_id() != "help";
    for arg in command.get_arguments().filter(is_shown) {
        let help = arg.get_long_help().or(arg.get_help());
        let mut help = help.map(ToString::to_string).unwrap_or_default();
        let defaults = arg.get_default_values().iter();
        for value in defaults.filter(|_| arg.get_action().takes_values()) {
            help += &format!(" [default: {}]", value.display());
        }
        let name = roff(&arg.to_string());
        writeln!(out, ".TP\n\\fB{name}\\fR\n{}", roff(&help))?;
    }
    (command.get_subcommands_mut()).try_for_each(|nested| describe(nested, out))
}

fn roff(text: &str) -> String {
    let escaped = text.replace('\\', "\\e").replace('-', "\\-");
    let lines = escaped.lines().map(|line| format!("\\&{}", line.trim()));
    Vec::from_iter(lines).join("\n.br\n")
}

#[cfg(test)]
mod tests {
    use clap::Parser;

    #[test]
    fn every_example_is_a_command_that_parses() {
        for line in super::EXAMPLES.iter().flat_map(|(_, lines)| lines.lines()) {
            let line = line.replace("\"disk full\"", "full");
            let words = line.trim_start_matches("sudo ").split(' ');
            assert!(crate::Cli::try_parse_from(words).is_ok(), "{line}");
        }
    }
}
