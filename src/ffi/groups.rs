//! The process's supplementary groups. nix's own wrapper reads a file in /proc at every call, and
//! rustix's pads the list with gid 0 if another thread shortens it meanwhile.

use std::io;

use nix::errno::Errno;
use nix::libc;

pub fn supplementary_groups() -> io::Result<Vec<u32>> {
    // SAFETY: with a size of 0 nothing is written, and the number of groups is returned.
    let count = Errno::result(unsafe { libc::getgroups(0, std::ptr::null_mut()) })?;
    let mut gids = vec![0; count.unsigned_abs() as usize];
    // SAFETY: there is room for `count` groups, and the kernel writes no more than that.
    let written = Errno::result(unsafe { libc::getgroups(count, gids.as_mut_ptr()) })?;
    gids.truncate(written.unsigned_abs() as usize);
    Ok(gids)
}
