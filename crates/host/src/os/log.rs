//! Lines for authpriv. A syslog that is absent or blocked costs the line, never the login.

use std::os::unix::net::UnixDatagram;
use std::sync::OnceLock;

use tarbac_model::text::{clipped, printable};

const AUTHPRIV: u8 = 10 << 3;
const LONGEST_LINE: usize = 2000;

static PROGRAM: OnceLock<&'static str> = OnceLock::new();

/// Names this program in the log. Without it, lines are the module's.
pub fn name_program(name: &'static str) {
    let _ = PROGRAM.set(name);
}

pub fn error(message: &str) {
    send(3, message);
}

pub fn warning(message: &str) {
    send(4, message);
}

pub fn info(message: &str) {
    send(6, message);
}

/// `name=value` pairs, quoted wherever a value could pass for more than one field.
pub fn fields(pairs: &[(&str, &str)]) -> String {
    let plain = |byte: u8| byte.is_ascii_graphic() && !matches!(byte, b'"' | b'\\' | b'=');
    let mut line = String::new();
    for (name, value) in pairs {
        if !line.is_empty() {
            line.push(' ');
        }
        line.push_str(name);
        line.push('=');
        if !value.is_empty() && value.bytes().all(plain) {
            line.push_str(value);
            continue;
        }
        line.push('"');
        for character in value.chars() {
            if matches!(character, '"' | '\\') {
                line.push('\\');
            }
            line.push(character);
        }
        line.push('"');
    }
    line
}

fn send(severity: u8, message: &str) {
    let line = format!(
        "<{}>{}[{}]: {}",
        AUTHPRIV | severity,
        PROGRAM.get().unwrap_or(&"pam_tarbac"),
        std::process::id(),
        clipped(&printable(message), LONGEST_LINE)
    );
    if let Ok(socket) = UnixDatagram::unbound()
        && socket.set_nonblocking(true).is_ok()
    {
        let _ = socket.send_to(line.as_bytes(), "/dev/log");
    }
}
