//! The sandbox in which polkit 127 and later check passwords.

use std::path::Path;

use anyhow::ensure;
use tarbac_host::Paths;
use tarbac_setup::tool;

use super::diagnosis::Diagnosis;

/// systemd shows the settings of a template only for an instance, which need not exist.
const UNIT: &str = "polkit-agent-helper@any.service";

pub(super) fn check(paths: &Paths, found: &mut Diagnosis) -> anyhow::Result<()> {
    if !Path::new("/run/systemd/system").is_dir() {
        return Ok(());
    }
    let properties = "--property=ProtectSystem,ReadWritePaths";
    let answer = tool("systemctl")
        .args(["show", properties, UNIT])
        .output()?;
    let complaint = String::from_utf8_lossy(&answer.stderr);
    ensure!(answer.status.success(), "systemctl: {}", complaint.trim());
    let settings = String::from_utf8_lossy(&answer.stdout);
    let is_writable = |directory: &Path| {
        let mut listed = settings.split(['=', ' ', '\n']);
        listed.any(|path| path.contains('/') && directory.starts_with(path.trim_start_matches('-')))
    };
    if settings.contains("ProtectSystem=strict")
        && !(is_writable(&paths.state) && is_writable(&paths.run))
    {
        found.finding(
            "polkit-sandbox",
            "polkit's helper may not write tarbac's directories, so a wrong password at polkit \
             does not count",
            format!(
                "run `systemctl edit polkit-agent-helper@.service`, and add `ReadWritePaths={} {}` \
                 under [Service]",
                paths.state.display(),
                paths.run.display()
            ),
        );
    }
    Ok(())
}
