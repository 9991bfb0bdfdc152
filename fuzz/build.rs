//! The sudoers parser is private to the command line, so its target includes the source.

use std::path::Path;
use std::{env, fs};

const SUDOERS: &str = "../crates/cli/src/system/sudoers.rs";

fn main() {
    println!("cargo::rerun-if-changed={SUDOERS}");
    let source = fs::read_to_string(SUDOERS).expect(SUDOERS);
    let copy = Path::new(&env::var_os("OUT_DIR").unwrap()).join("sudoers.rs");
    // `include!` refuses a file's own doc comment.
    fs::write(copy, source.replace("//!", "//")).unwrap();
}
