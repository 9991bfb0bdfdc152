//! The Unix groups that roles grant.

use anyhow::Context;
use nix::errno::Errno;
use nix::unistd::Group;

use crate::process::{run, tool};

/// The group's permanent members, or `None` if there is no such group.
pub(crate) fn members(name: &str) -> anyhow::Result<Option<Vec<String>>> {
    let group = match Group::from_name(name) {
        // What a source says that is installed and not running, as sssd often is.
        Err(Errno::ENOENT | Errno::ESRCH) => None,
        answer => answer.with_context(|| format!("cannot look up group {name}"))?,
    };
    Ok(group.map(|group| group.mem))
}

/// Creates a group with no members and no password, which only the module can hand out.
pub(crate) fn create(name: &str) -> anyhow::Result<()> {
    run(tool("groupadd").args(["--system", "--", name]))
}
