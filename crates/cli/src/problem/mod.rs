//! A problem as its text gives it.

mod describe;
mod document;
mod parameters;
mod settings;
mod source;

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::str::FromStr;

pub(crate) use describe::first_change;
pub(crate) use settings::{ADAPTIVE_COPIES, AXES, Control, Initial, Precision, Settings};
pub use source::FileFault;
pub(crate) use source::suggest;

use crate::Error;
use document::Value;

const MAX_BYTES: usize = 1 << 20;

/// The text of a problem file, with any overrides.
///
/// Reading checks only that the text is TOML, since an override may yet complete it. Its keys and
/// formulas are checked when it is used; [`Check`](crate::Check) does nothing else.
#[derive(Clone, Debug)]
pub struct Problem {
    root: Value,
    /// Where relative paths of initial data start.
    folder: PathBuf,
    overrides: Vec<String>,
}

impl Problem {
    /// Reads a file in UTF-8 or UTF-16. Paths in it are relative to its folder.
    ///
    /// # Errors
    /// If the file cannot be read, is larger than 1 MiB, or is not TOML.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes))
            .map_err(Error::reading(path))?;
        let folder = path.parent().unwrap_or(Path::new(""));
        Self::from_bytes(&path.display().to_string(), &bytes, folder)
    }

    fn from_bytes(name: &str, bytes: &[u8], folder: &Path) -> Result<Self, Error> {
        if bytes.len() > MAX_BYTES {
            return Err(source::Place::whole(name, String::new()).error(
                "the problem file is larger than the limit of 1 MiB",
                "put initial data in a .npy file: `initial = { file = \"u0.npy\" }`",
            ));
        }
        Ok(Self {
            root: document::parse(name, &source::decode(bytes))?,
            folder: folder.to_owned(),
            overrides: Vec::new(),
        })
    }

    /// Overrides or adds one setting, such as `time.step=0.01` or `fields.u.initial=sin(x)`.
    /// Setting `time.step` removes `time.tolerance`, and the reverse.
    ///
    /// # Errors
    /// If `assignment` is not of the form `key=value`.
    pub fn set(mut self, assignment: &str) -> Result<Self, Error> {
        document::assign(&mut self.root, assignment)?;
        self.overrides.push(assignment.to_owned());
        Ok(self)
    }

    pub(crate) fn text(&self) -> &str {
        &self.root.place.source.text
    }

    pub(crate) fn overrides(&self) -> &[String] {
        &self.overrides
    }
}

/// Reads the text of a problem file. Paths in it are relative to the working directory.
impl FromStr for Problem {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::from_bytes("problem", text.as_bytes(), Path::new(""))
    }
}
