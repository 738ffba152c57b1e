//! The header of a NumPy file, as any program writes it.
//!
//! **Unstable.** The pseudosym crates share this module, and it may change in any release.

use std::io::{self, Read};

use serde::Deserialize;

/// The first bytes of every NumPy file.
pub const MAGIC: &[u8] = b"\x93NUMPY";
const MAX_HEADER: u32 = 1 << 24;

/// What a header says of its array.
#[derive(Debug, Deserialize)]
pub struct Header {
    /// The type of a value, in NumPy's spelling.
    pub descr: serde_json::Value,
    /// Whether the first index is the fastest.
    pub fortran_order: bool,
    /// The length along each axis.
    pub shape: Vec<usize>,
}

/// Reads the header of a NumPy file. It is a literal of Python's, which differs from JSON only in
/// its spelling.
pub fn read(file: &mut impl Read) -> io::Result<Header> {
    let not_npy = || io::Error::from(io::ErrorKind::InvalidData);
    let mut start = [0; 10];
    file.read_exact(&mut start).map_err(|_| not_npy())?;
    let mut length = [start[8], start[9], 0, 0];
    if start[6] > 1 {
        file.read_exact(&mut length[2..])?;
    }
    let (length, mut text) = (u32::from_le_bytes(length).min(MAX_HEADER), Vec::new());
    file.by_ref().take(length.into()).read_to_end(&mut text)?;
    text.retain(|byte| !byte.is_ascii_whitespace());
    if !(start.starts_with(MAGIC) && length < MAX_HEADER && matches!(start[6], 1..=3)) {
        return Err(not_npy());
    }
    let spellings = [
        ("'", "\""),
        ("(", "["),
        (")", "]"),
        (",]", "]"),
        (",}", "}"),
        ("True", "true"),
        ("False", "false"),
    ];
    let respelt = |text: String, (old, new)| text.replace(old, new);
    let text = spellings
        .into_iter()
        .fold(String::from_utf8_lossy(&text).into(), respelt);
    let plain = |piece: &str| {
        let number = piece.trim_end_matches([',', ']']);
        integer(number).map_or(piece.into(), |n| format!("{n}{}", &piece[number.len()..]))
    };
    let text: String = text.split_inclusive(['[', ',', ']']).map(plain).collect();
    serde_json::from_str(&text).map_err(|_| not_npy())
}

/// An integer in any of Python's spellings. Some writers pad with zeros, and Python 2 ends with an L.
fn integer(text: &str) -> Option<usize> {
    let text = text.to_ascii_lowercase().replace('_', "");
    let digits = text.trim_start_matches('+').trim_end_matches('l');
    let prefixed = |(prefix, radix)| Some((digits.strip_prefix(prefix)?, radix));
    let bases = [("0x", 16), ("0o", 8), ("0b", 2), ("", 10)];
    let (digits, radix) = bases.into_iter().find_map(prefixed)?;
    usize::from_str_radix(digits, radix).ok()
}
