//! A root shell that stays open in the container. Going through the engine for every command
//! would cost more than most commands do.

use std::io::{Read, Write};
use std::process::Child;
use std::thread;

use crate::Output;

const END: &str = "<<end of command ";

pub(crate) struct RootShell(Child);

impl RootShell {
    /// `spawn` starts a script with all three streams piped.
    pub(crate) fn open(spawn: impl FnOnce(&str) -> Child) -> Self {
        Self(spawn("exec bash -s"))
    }

    pub(crate) fn is_alive(&mut self) -> bool {
        matches!(self.0.try_wait(), Ok(None))
    }

    /// Runs one line of bash, reported as `name`. The status is -1 if the shell has died.
    pub(crate) fn run(&mut self, name: &str, line: &str) -> Output {
        // Each command writes to pipes of its own, so whatever it leaves running in the
        // background can neither hold up this answer nor show up in the next.
        let relay = format!("LC_ALL=C exec sed '/^{END}/q'");
        let request = format!(
            "{{ {line}; s=$?; printf '\\n{END}%d\\n' $s; printf '\\n{END}%d\\n' $s >&2; }} \
             </dev/null > >({relay}) 2> >({relay} >&2)\n"
        );
        let Child {
            stdin: Some(stdin),
            stdout: Some(stdout),
            stderr: Some(stderr),
            ..
        } = &mut self.0
        else {
            unreachable!("all three streams are piped");
        };
        // A shell that has died shows below, as output that ends early.
        let _ = stdin.write_all(request.as_bytes());
        thread::scope(|scope| {
            let stderr = scope.spawn(|| read_answer(stderr));
            let (stdout, status) = read_answer(stdout);
            let (stderr, _) = stderr.join().expect("reading does not panic");
            Output {
                command: name.to_owned(),
                status,
                stdout,
                stderr,
            }
        })
    }
}

fn read_answer(stream: &mut impl Read) -> (String, i32) {
    let mut bytes = Vec::new();
    let mut buffer = [0; 16384];
    while let Ok(length @ 1..) = stream.read(&mut buffer) {
        bytes.extend(&buffer[..length]);
        if let Some((end, status)) = find_end(&bytes) {
            return (String::from_utf8_lossy(&bytes[..end]).into_owned(), status);
        }
    }
    (String::from_utf8_lossy(&bytes).into_owned(), -1)
}

fn find_end(bytes: &[u8]) -> Option<(usize, i32)> {
    let lines = bytes.strip_suffix(b"\n")?;
    let end = lines.iter().rposition(|&byte| byte == b'\n')?;
    let status = lines[end + 1..].strip_prefix(END.as_bytes())?;
    Some((end, str::from_utf8(status).ok()?.parse().ok()?))
}

impl Drop for RootShell {
    fn drop(&mut self) {
        drop(self.0.stdin.take());
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}
