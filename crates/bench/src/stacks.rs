//! The PAM stacks that are compared, and their accounts. Only ever written inside the container.

use std::fs;

use anyhow::Result;

use crate::fixture::{self, append};

pub const CHECKER: &str = "/usr/lib/pam_checker.so";
pub const ACCOUNTS: u32 = 1000;
/// It begins a session, so it is in no stack of sudo's.
const LOGINUID: &str = "session optional pam_loginuid.so\n";

const EMPTY: &str = "auth required pam_permit.so
account required pam_permit.so
session optional pam_loginuid.so
session required pam_permit.so
";
/// The order of pam_faillock(8)'s example, with pam_permit in pam_unix's place.
const STOCK: &str = "auth required pam_faillock.so preauth
auth [success=1 default=bad] pam_permit.so
auth [default=die] pam_faillock.so authfail
auth optional pam_group.so
account required pam_faillock.so
account required pam_access.so
account required pam_permit.so
session optional pam_loginuid.so
session required pam_permit.so
";

pub fn tarbac_stack(root: &str, password_check: &str) -> String {
    format!(
        "auth optional pam_tarbac.so root={root}
auth required {password_check}
account [perm_denied=die default=ignore] pam_tarbac.so root={root}
account required pam_permit.so
session optional pam_loginuid.so
session optional pam_tarbac.so root={root}
session required pam_permit.so
"
    )
}

/// A gate goes by the service's name, so each stack is `sudo` in a directory of its own.
pub fn for_sudo(service: &str) -> String {
    format!("/etc/pam-{service}")
}

pub fn set_up() -> Result<()> {
    // libpam reads `other` for every service, and Debian's would load pam_unix into each stack.
    fs::write("/etc/pam.d/other", "")?;
    for (service, stack) in [
        ("empty", EMPTY.into()),
        ("stock", STOCK.into()),
        ("small", tarbac_stack("/srv/small", "pam_permit.so")),
        ("large", tarbac_stack("/srv/large", "pam_permit.so")),
        ("guessed", tarbac_stack("/srv/small", CHECKER)),
    ] {
        fs::write(format!("/etc/pam.d/{service}"), &stack)?;
        let directory = for_sudo(service);
        fs::create_dir_all(&directory)?;
        fs::write(format!("{directory}/other"), "")?;
        fs::write(format!("{directory}/sudo"), stack.replace(LOGINUID, ""))?;
    }
    fixture::add_accounts(ACCOUNTS)?;
    append("/etc/group", "ops:x:900:\n")?;
    append("/etc/security/group.conf", "*;*;user*;Al0000-2400;ops\n")?;
    append("/etc/security/access.conf", "+:ALL:192.0.2.0/24\n")
}
