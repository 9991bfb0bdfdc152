//! The name that a process gives itself changes nothing that is read of it from /proc.
#![no_main]

use std::{fs, process};

use tarbac_host::process::Process;

libfuzzer_sys::fuzz_target!(|name: &[u8]| {
    let named = |name: &[u8]| {
        fs::write("/proc/self/comm", name).unwrap();
        Process::of(process::id()).expect("this process is alive")
    };
    assert_eq!(named(name), named(b"proc_stat"));
});
