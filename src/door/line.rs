//! Whether the door's session line is still to come in this login.

use std::fs;
use std::path::Path;

use crate::call::Call;

/// PAM cannot tell, so this reads the service's own file, where `enable --door` puts the line.
pub fn follows(call: &Call) -> bool {
    let stack = fs::read(Path::new("/etc/pam.d").join(&call.service)).unwrap_or_default();
    String::from_utf8_lossy(&stack).lines().any(is_door)
}

fn is_door(line: &str) -> bool {
    let rule = line.split('#').next().unwrap_or_default();
    let door = "session [perm_denied=die default=ignore] pam_tarbac.so door";
    rule.split_whitespace().eq(door.split(' '))
}
