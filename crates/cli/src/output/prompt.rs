//! Questions for whoever sits at the terminal.

use std::io::{self, IsTerminal, Write};

/// `None` when there is no terminal to ask at. The end of input is a no.
pub fn agrees(question: &str, by_default: bool) -> io::Result<Option<bool>> {
    if !io::stdin().is_terminal() {
        return Ok(None);
    }
    let choices = if by_default { "[Y/n]" } else { "[y/N]" };
    loop {
        write!(io::stderr(), "{question} {choices} ")?;
        let mut answer = String::new();
        if io::stdin().read_line(&mut answer)? == 0 {
            return Ok(Some(false));
        }
        match answer.trim().to_lowercase().as_str() {
            "" => return Ok(Some(by_default)),
            "y" | "yes" => return Ok(Some(true)),
            "n" | "no" => return Ok(Some(false)),
            _ => {}
        }
    }
}
