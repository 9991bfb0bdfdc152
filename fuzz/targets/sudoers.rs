//! Any sudoers file is read, and nothing in it hides a rule that follows.
#![no_main]

/// It is private to the command line.
#[allow(dead_code)]
#[path = "../../crates/cli/src/system/sudoers/parser.rs"]
mod parser;

libfuzzer_sys::fuzz_target!(|text: &[u8]| {
    let file = String::from_utf8_lossy(text) + "\n\nann ALL=(ALL) /bin/id\n";
    let mut sudoers = parser::Parser::default();
    for (number, line) in parser::logical_lines(&file) {
        sudoers.add(number.to_string(), &line);
    }
    let lines = text.split(|byte| *byte == b'\n').count();
    let last = sudoers.specs().pop().expect("the last line is a rule");
    assert_eq!(last.at, (lines + 2).to_string());
});
