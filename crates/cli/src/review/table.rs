//! A titled table, as a terminal and a page both show it.

use std::io;

use crate::output::page::Page;

pub struct Table {
    pub title: &'static str,
    /// Its anchor in a page.
    pub key: &'static str,
    /// What it lists, or what to do about it.
    pub hint: &'static str,
    pub headings: Vec<&'static str>,
    pub rows: Vec<Vec<String>>,
}

impl Table {
    /// Leaves out a column that would say nothing.
    pub fn without(mut self, heading: &str) -> Self {
        if let Some(at) = self.headings.iter().position(|it| *it == heading) {
            self.headings.remove(at);
            self.rows.iter_mut().for_each(|row| drop(row.remove(at)));
        }
        self
    }

    /// `count` is what the title counts: rows, or the occasions that they stand for.
    pub fn write(&self, page: &mut Page, count: usize) -> io::Result<()> {
        page.heading(format!("{}: {count}", self.title))?;
        if self.rows.is_empty() {
            return Ok(());
        }
        let mut rows = vec![self.headings.iter().map(|it| it.to_uppercase()).collect()];
        rows.extend(self.rows.iter().cloned());
        page.table(2, &rows)
    }
}
