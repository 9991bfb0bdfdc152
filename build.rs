//! How the module is linked.

fn main() {
    // libpam unloads modules in pam_end, and thread-local destructors would then point at nothing.
    println!("cargo::rustc-link-arg-cdylib=-Wl,-z,nodelete");
    // With the unwinder linked in, the module needs no library that the stock modules do not.
    let is_gnu = std::env::var("CARGO_CFG_TARGET_ENV").is_ok_and(|libc| libc == "gnu");
    if is_gnu && !cfg!(feature = "shared-unwinder") {
        println!("cargo::rustc-link-lib=static:-bundle,+whole-archive=gcc_eh");
    }
    println!("cargo::rerun-if-changed=build.rs");
}
