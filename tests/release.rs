//! What holds only for the release build: `make test-release`.

use std::path::Path;
use std::process::Command;

use tarbac_testbed::install_tree;

fn printed(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?}: {output:?}");
    String::from_utf8(output.stdout).unwrap()
}

#[test]
#[ignore = "make test-release"]
fn the_programs_and_the_module_are_stripped() {
    let binaries = "-type f ( -perm -u+x -o -name *.so )".split(' ');
    let binaries = printed(Command::new("find").arg(install_tree()).args(binaries));
    for name in ["pam_tarbac.so", "tarbac", "tarbacd", "tarbac-activate"] {
        let is_there = binaries.lines().any(|path| Path::new(path).ends_with(name));
        assert!(is_there, "{name} is not among {binaries}");
    }
    let has_symbols = |path: &&str| {
        let sections = printed(Command::new("readelf").args(["--sections", "--wide", path]));
        sections.contains(" .symtab") || sections.contains(" .debug_info")
    };
    let unstripped = Vec::from_iter(binaries.lines().filter(has_symbols));
    assert!(unstripped.is_empty(), "not stripped: {unstripped:?}");
}
