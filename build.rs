//! How the module is linked.

use std::path::PathBuf;
use std::process::Command;
use std::{env, fs, io};

const LOGIN_ORDER: &str = "login-order.txt";
const UNORDERED: &str = "TARBAC_UNORDERED";
/// Crates and modules with large tables, which neither a login nor sudo reads.
const RARE_TABLES: [&str; 7] = [
    "addr2line",
    "dec2flt",
    "flt2dec",
    "gimli",
    "toml",
    "toml_parser",
    "unicode",
];

fn main() -> io::Result<()> {
    // libpam unloads modules in pam_end, and thread-local destructors would then point at nothing.
    println!("cargo::rustc-link-arg-cdylib=-Wl,-z,nodelete");
    // The unwinder is linked in, which spares every login the loading of libgcc_s.
    if variable("CARGO_CFG_TARGET_ENV") == "gnu" {
        println!("cargo::rustc-link-lib=static:-bundle,+whole-archive=gcc_eh");
    }
    if variable("PROFILE") == "release" && variable(UNORDERED).is_empty() {
        put_a_logins_code_together()?;
        // The loader copies each page of data, and lld would let a small segment straddle two.
        link_if_possible_with("-Wl,-z,separate-loadable-segments")?;
        // The loader has already copied the last page of data when it comes to read this section.
        let dynamic_last = "SECTIONS { .dynamic : { *(.dynamic) } } INSERT AFTER .got.plt;";
        link_if_possible_by("dynamic-last.ld", dynamic_last)?;
    }
    println!("cargo::rerun-if-changed={LOGIN_ORDER}");
    println!("cargo::rerun-if-env-changed={UNORDERED}");
    Ok(())
}

fn variable(name: &str) -> String {
    env::var(name).unwrap_or_default()
}

fn out_directory() -> PathBuf {
    variable("OUT_DIR").into()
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
    let code = format!(".text.login : {{ *crtbegin*.o(.text .text.*)\n{patterns}}}");
    let tables = RARE_TABLES.map(|name| format!(".rodata.*{}{name}*", name.len()));
    let rare = format!(".rodata.rare : {{ *({}) }}", tables.join(" "));
    // A gate's event has fractions in it. Their table goes just past what a login reads.
    let gate = ".rodata.gate : { *(.rodata.*4zmij*) }";
    // Only a panic reads these, and lld would put them amid what every login reads.
    let unwinding = ".gcc_except_table : { *(.gcc_except_table .gcc_except_table.*) }";
    let text = format!(
        "SECTIONS {{ {code} }} INSERT BEFORE .text;\n\
         SECTIONS {{ {gate} }} INSERT AFTER .rodata;\n\
         SECTIONS {{ {unwinding} {rare} }} INSERT AFTER .eh_frame;\n"
    );
    // GNU ld and lld take such a script; gold and mold do not.
    if !link_if_possible_by("login-order.ld", &text)? {
        println!("cargo::warning=this linker cannot order code, so logins cost a little more");
    }
    Ok(())
}

fn link_if_possible_by(name: &str, script: &str) -> io::Result<bool> {
    let path = out_directory().join(name);
    fs::write(&path, script)?;
    link_if_possible_with(&format!("-T{}", path.display()))
}

/// Tries the argument on an empty library first, and says whether the linker took it.
fn link_if_possible_with(argument: &str) -> io::Result<bool> {
    let probe = out_directory().join("probe.rs");
    fs::write(&probe, "")?;
    let flags = variable("CARGO_ENCODED_RUSTFLAGS");
    let linker = env::var("RUSTC_LINKER").ok();
    let linked = Command::new(variable("RUSTC"))
        .args(["--crate-type=cdylib", "--target", &variable("TARGET")])
        .args(["--out-dir", &variable("OUT_DIR")])
        .args(flags.split('\x1f').filter(|flag| !flag.is_empty()))
        .args(linker.map(|linker| format!("-Clinker={linker}")))
        .arg("-Clink-arg=-Wl,--fatal-warnings")
        .arg(format!("-Clink-arg={argument}"))
        .arg(probe)
        .output()?;
    if linked.status.success() {
        println!("cargo::rustc-link-arg-cdylib={argument}");
    }
    Ok(linked.status.success())
}
