//! Any sudoers file is read, and nothing in it hides a rule that follows.
#![no_main]

use tarbac_fuzz_targets::file_of;

#[allow(dead_code)]
mod sudoers {
    include!(concat!(env!("OUT_DIR"), "/sudoers.rs"));

    pub fn rules(path: &Path) -> Vec<Rule> {
        Sudoers::read(path).unwrap().rules
    }
}

libfuzzer_sys::fuzz_target!(|text: &[u8]| {
    // An include would read this machine's files.
    if text.windows(7).any(|word| word == b"include") {
        return;
    }
    let file = file_of(&[text, b"\n\nann ALL=(ALL) ALL\n"].concat());
    let rules = sudoers::rules(file.path());
    let lines = text.split(|byte| *byte == b'\n').count();
    let last = rules.last().expect("the last line is a rule");
    assert_eq!(last.at, format!("{}:{}", file.path().display(), lines + 2));
    assert!(last.any_command);
});
