//! The daemon's only `unsafe`.
#![allow(unsafe_code)]

/// glibc would keep what a backlog or an import once needed for as long as the daemon lives.
pub fn trim() {
    // SAFETY: it takes no pointer, and releases only memory that is free.
    #[cfg(target_env = "gnu")]
    unsafe {
        nix::libc::malloc_trim(0);
    }
}
