//! How the module is linked.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

const LOGIN_ORDER: &str = "login-order.txt";
const UNORDERED: &str = "TARBAC_UNORDERED";

fn main() -> io::Result<()> {
    // libpam unloads modules in pam_end, and thread-local destructors would then point at nothing.
    println!("cargo::rustc-link-arg-cdylib=-Wl,-z,nodelete");
    // The unwinder is linked in, which spares every login the loading of libgcc_s.
    if variable("CARGO_CFG_TARGET_ENV") == "gnu" {
        println!("cargo::rustc-link-lib=static:-bundle,+whole-archive=gcc_eh");
    }
    if variable("PROFILE") == "release" && variable(UNORDERED).is_empty() {
        put_a_logins_code_together()?;
    }
    println!("cargo::rerun-if-changed={LOGIN_ORDER}");
    println!("cargo::rerun-if-env-changed={UNORDERED}");
    Ok(())
}

fn variable(name: &str) -> String {
    env::var(name).unwrap_or_default()
}

/// A login is a fresh process, which pays a page fault for each stretch of code that it enters.
fn put_a_logins_code_together() -> io::Result<()> {
    let list = fs::read_to_string(LOGIN_ORDER)?;
    let functions = list
        .lines()
        .filter(|line| !line.is_empty() && !line.starts_with('#'));
    // Each function has a section named after its symbol.
    let patterns: String = functions
        .map(|function| format!("*(.text.{function} .text.unlikely.{function})\n"))
        .collect();
    let script = PathBuf::from(variable("OUT_DIR")).join("login-order.ld");
    let section = format!(".text.login : {{ *crtbegin*.o(.text .text.*)\n{patterns}}}");
    let text = format!("SECTIONS {{ {section} }} INSERT BEFORE .text;\n");
    fs::write(&script, text)?;
    let argument = format!("-T{}", script.display());
    if links_with(&argument, &script.with_file_name("probe.rs"))? {
        println!("cargo::rustc-link-arg-cdylib={argument}");
    } else {
        println!("cargo::warning=this linker cannot order code, so logins cost a little more");
    }
    Ok(())
}

/// GNU ld and lld take such a script; gold and mold do not.
fn links_with(argument: &str, probe: &Path) -> io::Result<bool> {
    fs::write(probe, "")?;
    let flags = variable("CARGO_ENCODED_RUSTFLAGS");
    let linker = env::var("RUSTC_LINKER").ok();
    let linked = Command::new(variable("RUSTC"))
        .args(["--crate-type=cdylib", "--target", &variable("TARGET")])
        .args(["--out-dir", &variable("OUT_DIR")])
        .args(flags.split('\x1f').filter(|flag| !flag.is_empty()))
        .args(linker.map(|linker| format!("-Clinker={linker}")))
        .arg(format!("-Clink-arg={argument}"))
        .arg(probe)
        .output()?;
    Ok(linked.status.success())
}
