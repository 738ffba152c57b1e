//! Text in tables.

use std::io::Write;

/// Rows of cells as lines whose columns align.
pub(crate) fn table<const N: usize>(rows: &[[String; N]]) -> String {
    let mut writer = tabwriter::TabWriter::new(Vec::new()).minwidth(0);
    // A user's text may hold tabs and line breaks, which would start other cells.
    let line = |row: &[String; N]| {
        row.each_ref()
            .map(|cell| cell.replace(['\t', '\n'], " "))
            .join("\t")
    };
    let text = Vec::from_iter(rows.iter().map(line)).join("\n");
    writer
        .write_all(text.as_bytes())
        .expect("a vector takes all");
    let aligned = writer.into_inner().expect("a vector takes all");
    Vec::from_iter(String::from_utf8_lossy(&aligned).lines().map(str::trim_end)).join("\n")
}

/// At most this many characters of a text.
pub(crate) fn cut(mut text: String, most: usize) -> String {
    if let Some((end, _)) = text.char_indices().nth(most) {
        text.replace_range(end.., "…");
    }
    text
}

/// A cell of a CSV file that stays text.
pub(crate) fn quoted(mut cell: String) -> String {
    // A spreadsheet would take such a text for a formula.
    if cell.starts_with(['=', '+', '-', '@']) && cell.parse::<f64>().is_err() {
        cell.insert(0, '\'');
    }
    if cell.contains([',', '"', '\n']) {
        format!("\"{}\"", cell.replace('"', "\"\""))
    } else {
        cell
    }
}
