//! Waits for the next connection, through any shortage.

use std::os::unix::net::{UnixListener, UnixStream};
use std::thread;
use std::time::Duration;

pub fn accept(listener: &UnixListener) -> UnixStream {
    loop {
        match listener.accept() {
            Ok((stream, _)) => return stream,
            // Out of descriptors or memory, for now.
            Err(_) => thread::sleep(Duration::from_millis(100)),
        }
    }
}
