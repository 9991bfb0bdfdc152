//! The messages that tell of no login and no wrong password. What is not here, or understood
//! elsewhere, is counted as unrecognised.

use super::interpreter::{Understood, Unrecognised};
use super::pam_line::Line;

#[rustfmt::skip]
pub(super) const SSHD: &[&str] = &[
    "Connection ", "Disconnect", "Received ", "Invalid user ", "Illegal user ", "error: ",
    "input_userauth_request: ", "fatal: ", "debug", "Postponed ", "Server listening ", "Did not ",
    "Bad ", "User ", "Starting session", "Close session", "Closing connection", "Transferred: ",
    "subsystem request ", "Unable to negotiate ", "banner exchange: ", "kex_", "ssh_", "userauth_",
    "drop connection ", "exited MaxStartups ", "Timeout", "reverse mapping ", "Address ",
    "Accepted key ", "Accepted certificate ", "Found matching ", "Failed to ", "PAM:",
    "Authentication refused", "Authentication tried ", "ROOT LOGIN REFUSED ", "refused connect ",
    "warning: ", "WARNING: ", "Deprecated ", "rexec ", "reprocess ", "Protocol major ", "channel ",
    "Read error ", "Read from socket ", "Write failed", "Corrupted MAC ", "Nasty PTR ",
    "dispatch_protocol_error", "srclimit_", "PerSourcePenalties", "Exiting on signal ", "Set /proc",
    "lastlog_", "syslogin_", "padding error", "packet_write", "Could not ", "AuthorizedKeysCommand",
    "Certificate invalid", "maximum authentication attempts ", "Attempt to write login records ",
    "session opened for local user ", "session closed for local user ", "pw_", "mm_", "main: ",
    "AuthorizedPrincipalsCommand", "Changed root directory ", "Forced command ", "SSH: Server;",
    "refused local port forward", "refused streamlocal ", "Session terminated", "pam_",
    // GSSAPI
    "Authorized to ", "GSSAPI ", "Unspecified GSS failure",
    // internal-sftp
    "open \"", "close \"", "opendir \"", "closedir \"", "realpath \"", "stat name ", "lstat name ",
    "remove name ", "mkdir name ", "rmdir name ", "rename old ", "posix-rename old ", "set \"",
    "sent status ", "received client version ", "forced close ", "statvfs \"",
];

/// After the invoker's name, or without one.
#[rustfmt::skip]
pub(super) const SUDO: &[&str] = &[
    "a password is required", "a terminal is required", "no tty", "unable to ", "timed out ",
    "unknown user", "unknown group", "unknown uid", "unknown defaults entry", "parse error",
    "problem with defaults entries", "sorry, you ", "user not allowed to ", "ignoring ",
    "time stamp ", "timestamp ", "PAM ", "account validation failure", "your account has expired",
    "Account or password is expired", "Account expired ", "Password expired", "invalid shell ",
    "setid command rejected ", "command in current directory", "command too long", "/", "ldap_",
    "pam_",
    // sudo-rs
    "Session records file ", "Could not ", "warning: ",
];

/// su's own word of a failure also follows a cancelled prompt or a refusal for low trust.
pub(super) const SU_GAVE_UP: &[&str] = &["FAILED SU ", "FAILED su ", "BAD SU ", "- "];
#[rustfmt::skip]
pub(super) const SU: &[&str] = &[
    "(to ", "+ ", "Successful su ", "No passwd entry ", "Authentication failed for ",
    "unknown configuration item ",
];

/// Modules and libraries that write under the program's name with none of their own.
#[rustfmt::skip]
const UNSIGNED: &[&str] = &[
    "Successful Duo login", "Failed Duo login", "Skipped Duo login", "Aborted Duo login",
    "Failsafe Duo login", "Failsecure Duo login", "Error in Duo login", "Duo ", "starting Duo Unix",
    "Accepted google_authenticator ", "Invalid verification code", "gkr-pam", "nss_", "nss-",
    "Libgcrypt warning", "(pam_mount", "(mount.c", "(rdconf", "ecryptfs",
];

/// Their verdicts are not about the password, and the program's own verdict follows.
#[rustfmt::skip]
const SECOND_FACTORS: &[&str] = &[
    "duo", "google_authenticator", "google_auth", "oath", "otpw", "u2f", "yubico", "fprintd",
    "pkcs11", "privacyidea", "ssh_agent_auth", "rssh", "sss_gss",
];

/// Modules that check no password, and libpam's calls, whose failures su and sshd log by name.
#[rustfmt::skip]
const BYSTANDERS: &[&str] = &[
    "access", "apparmor", "cap", "cgfs", "ck_connector", "console", "cracklib", "ecryptfs", "echo",
    "elogind", "env", "exec", "faildelay", "faillock", "gdm", "gnome_keyring", "group", "keyinit",
    "kwallet", "kwallet5", "lastlog", "lastlog2", "limits", "listfile", "localuser", "loginuid",
    "mail", "mkhomedir", "motd", "mount", "namespace", "nologin", "oddjob_mkhomedir", "passwdqc",
    "pwhistory", "pwquality", "reauthorize", "rootok", "securetty", "selinux", "sepermit", "shells",
    "ssh_add", "succeed_if", "systemd", "tally", "tally2", "tarbac", "time", "timestamp", "tmpdir",
    "tty_audit", "umask", "usertype", "warn", "wheel", "wtmpdb", "xauth", "canonicalize_user",
    "issue", "rhosts", "setquota",
    "authenticate", "acct_mgmt", "setcred", "open_session", "close_session", "chauthtok", "start",
    "session",
];

/// Modules that check passwords, but only while they authenticate.
#[rustfmt::skip]
const DIRECTORIES: &[&str] = &[
    "sss", "winbind", "krb5", "ldap", "radius_auth", "systemd_home", "userdb", "extrausers",
];

/// What those, pam_unix and libpam say beside their verdicts.
#[rustfmt::skip]
const PAM: &[&str] = &[
    "check pass; ", "conversation failed", "auth could not identify password", "bad username",
    "account ", "expired password ", "password ", "Password ", "new password ", "user \"", "user [",
    "could not ", "Could not ", "couldn't ", "cannot ", "unable to ", "unrecognized ", "username ",
    "service(", "adding faulty module", "_pam_", "(", "bad jump ", "audit_log_", "helper binary ",
    "received for user ", "Request to sssd failed", "User info message", "system info: ",
    "getting password ", "pam_get_item returned ", "request wbcLogonUser ", "request failed",
    "valid_user: ", "error resolving user name", "error reading keytab", "TGT verified", "[pamh: ",
    "nslcd authentication; ", "User not known ", "ldap_", "reconnecting ", "Got user name",
    "Sending RADIUS request", "Got RADIUS response", "Not a user managed by systemd-homed",
    "systemd-homed is not available", "New sd-bus connection", "pam_", "open_session - ",
    "close_session - ", "option ", "user name ", "unix_chkpwd ", "read unix_chkpwd ", "Cannot ",
    "error adding ", "error loading ", "error opening ", "no modules loaded ", "no conversation ",
    "unexpected response ", "The password hash ", "The support for ", "Algo ",
];

pub(super) fn begins_as_one_of(starts: &[&str], text: &str) -> bool {
    let first = text.bytes().next();
    (starts.iter()).any(|start| start.bytes().next() == first && text.starts_with(start))
}

/// For a program's own message, with that program's list.
pub(super) fn check(starts: &[&str], text: &str) -> Understood {
    let is_routine = begins_as_one_of(starts, text) || begins_as_one_of(UNSIGNED, text);
    is_routine.then_some(()).ok_or(Unrecognised)
}

pub(super) fn is_second_factor(module: &str) -> bool {
    SECOND_FACTORS.contains(&module)
}

pub(super) fn checks_no_password(line: &Line) -> bool {
    line.service == "tarbac-proof"
        || is_second_factor(line.module)
        || BYSTANDERS.contains(&line.module)
}

/// For a line that gives no verdict.
pub(super) fn check_pam(line: &Line) -> Understood {
    let is_directory = DIRECTORIES.contains(&line.module);
    let is_known = is_directory || line.module == "unix";
    let is_routine = (is_directory && !line.may_authenticate())
        || (line.stage == "chauthtok" && is_known)
        || (is_known && begins_as_one_of(PAM, line.text))
        || (is_directory && line.text.ends_with(" not found"));
    is_routine.then_some(()).ok_or(Unrecognised)
}
