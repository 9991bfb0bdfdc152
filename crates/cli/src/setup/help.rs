//! `tarbac --help`: the commands by task, and where to start.

use clap::Command;

/// Each command is in one group.
pub const GROUPS: [(&str, &str); 7] = [
    (
        "Set up this host",
        "init enable doctor report enforce adopt disable",
    ),
    (
        "Your own login",
        "status enrol prove activate drop can history sessions",
    ),
    (
        "Ask and help colleagues",
        "request requests approve deny delegate revoke delegations",
    ),
    ("Work on the policy", "edit check explain replay"),
    ("After an alert", "incident end quarantine trust"),
    ("Audit", "review who"),
    (
        "Records and documentation",
        "import backup restore completions manual",
    ),
];

const START: &str = "\
Start here:
  To set up a host         sudo tarbac init --write, then sudo tarbac enable --door
  If sudo has refused you  tarbac status
  For one command          tarbac COMMAND --help
  The manual               man tarbac, and /usr/share/doc/tarbac/README.md";

/// clap lists all commands under one heading.
pub fn grouped(cli: Command) -> Command {
    let mut text = format!("{{about}}\n\n{{usage-heading}} {{usage}}\n\n{START}\n");
    for (title, names) in GROUPS {
        text += &format!("\n{title}:\n");
        for command in names
            .split(' ')
            .filter_map(|name| cli.find_subcommand(name))
        {
            let about = command.get_about().map(ToString::to_string);
            text += &format!(
                "  {:12} {}\n",
                command.get_name(),
                about.unwrap_or_default()
            );
        }
    }
    text += "\nOptions:\n{options}\n\n\
        Exit status: 0 yes or done, 1 no or findings, 2 bad input or failure.";
    cli.help_template(text)
}

#[cfg(test)]
mod tests {
    use clap::{Command, CommandFactory};

    use super::GROUPS;
    use crate::Cli;

    #[test]
    fn every_command_is_in_one_group() {
        let cli = Cli::command();
        let mut grouped = Vec::from_iter(GROUPS.iter().flat_map(|(_, names)| names.split(' ')));
        let mut all = Vec::from_iter(cli.get_subcommands().map(Command::get_name));
        grouped.sort();
        all.sort();
        assert_eq!(grouped, all);
    }

    fn undescribed(command: &Command) -> Vec<String> {
        let bare = command.get_arguments().filter(|it| it.get_help().is_none());
        let own = bare.map(|argument| format!("{} {}", command.get_name(), argument.get_id()));
        let itself = command
            .get_about()
            .is_none()
            .then(|| command.get_name().into());
        (own.chain(itself)
            .chain(command.get_subcommands().flat_map(undescribed)))
        .collect()
    }

    #[test]
    fn no_command_or_argument_lacks_a_description() {
        assert_eq!(undescribed(&Cli::command()), [""; 0]);
    }
}
