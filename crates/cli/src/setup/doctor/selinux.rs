//! The SELinux policy module, and the labels of our files.

use tarbac_setup::selinux::{self, Module};

use super::diagnosis::Diagnosis;

const FIX: &str = "tarbac enable";

pub(super) fn check(found: &mut Diagnosis) -> anyhow::Result<()> {
    match selinux::module() {
        None => return Ok(()),
        Some(Module::Missing) => {
            let message = "SELinux is on and tarbac's policy module is not loaded, so sshd may not \
                           record a login or a wrong password";
            found.finding("selinux-module", message, FIX);
            return Ok(());
        }
        Some(Module::Outdated) => {
            let message = "the SELinux policy module that is loaded is not this version's";
            found.finding("selinux-module", message, FIX);
        }
        Some(Module::Loaded) => {}
    }
    if let [first, others @ ..] = &selinux::mislabelled()?[..] {
        let more = match others.len() {
            0 => String::new(),
            count => format!(", and so have {count} more files"),
        };
        let message = format!("{} has the wrong SELinux label{more}", first.display());
        found.finding("selinux-labels", message, FIX);
    }
    Ok(())
}
