//! Real logins in throw-away containers. See docs/testing.md.

mod activation;
mod activation_process;
mod agreement;
mod approvals;
mod arrivals;
mod automation;
mod bastion;
mod changed;
mod commands;
mod commands_trust;
mod console;
mod daemon;
mod delegation;
mod directory;
mod distributions;
mod doctor;
mod door_setup;
mod enforce;
mod enforce_policy;
mod evidence;
mod evidence_sessions;
mod faults;
mod faults_clock;
mod faults_storage;
mod faults_system;
mod field_reports;
mod footprint;
mod group_entries;
mod guards;
mod hierarchy;
mod import;
mod incident;
mod incident_actions;
mod install;
mod kills;
mod leaks;
mod limits;
mod mishaps;
mod missing;
mod modes;
mod monitoring;
mod package;
mod planted_key;
mod proof;
mod proof_account;
mod proof_admin;
mod proof_codes;
mod proof_door;
mod proof_gates;
mod proof_pam;
mod proof_rules;
mod requests;
mod review;
mod revocation;
mod roads;
mod roads_doctor;
mod separation;
mod sessionless;
mod shared;
mod ssh;
mod stacks;
mod su;
mod sudo;
mod sudoers;
mod task_pages;
mod unrecorded;
mod upgrade;
mod when;

use tarbac_testbed::Host;

/// The installed module, as a word for the shell.
const MODULE: &str = "$(echo /usr/lib/*/security)/pam_tarbac.so";
/// Familiar to everyone under [`POLICY`], as is the console.
const HOME: &str = "127.0.10.1";
/// An address that nobody has logged in from.
const ELSEWHERE: &str = "127.0.66.1";

/// alice is trusted and bob is new. Both are operators, and both may do anything by sudoers.
const POLICY: &str = r#"
version = 1

[host]
mode = "enforcing"
gate = ["sudo", "su"]
familiar_origins = ["127.0.10.0/24", "local"]

[users.alice]
initial_trust = 0.9

[roles.operator]
members = ["alice", "bob"]
groups = ["ops"]
min_trust = 0.5
permissions = { sudo = ["run"], su = ["postgres"] }
"#;

const USERS: &[&str] = &["alice", "bob", "postgres"];

/// A host with [`USERS`] that enforces [`POLICY`].
fn office() -> Option<Host> {
    Host::start(POLICY, USERS)
}
