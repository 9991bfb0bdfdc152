//! A heading with aligned rows under it.

pub fn section(heading: &str, rows: Vec<Vec<String>>) -> Vec<String> {
    let Some(first) = rows.first() else {
        return vec![format!("{heading}: none")];
    };
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let widths: Vec<usize> = (0..first.len()).filter_map(width).collect();
    let aligned = rows.iter().map(|row| {
        let cells = (row.iter().zip(&widths)).map(|(cell, width)| format!("  {cell:width$}"));
        cells.collect::<String>().trim_end().to_owned()
    });
    [format!("{heading}:")].into_iter().chain(aligned).collect()
}
