//! A problem as its text gives it.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use pseudosym_store::expand_home;

use crate::text::source;
use crate::text::tree::{self, Value};
use crate::{Error, Setting};

const MAX_BYTES: usize = 1 << 20;

/// The text of a problem file with any overrides, or the same keys set in code. It is known only to be TOML.
#[derive(Clone, Debug)]
pub struct Document {
    pub(crate) root: Value,
    /// Where relative paths of initial data start.
    pub(crate) folder: PathBuf,
    overrides: Vec<String>,
}

impl Document {
    /// Reads a file in UTF-8, or in UTF-16 with a byte-order mark. Paths in it are relative to its folder.
    ///
    /// # Errors
    /// If the file cannot be read, is larger than 1 MiB, or is not TOML.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = &expand_home(path.as_ref());
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes))
            .map_err(pseudosym_store::Error::reading(path))?;
        let folder = path.parent().unwrap_or(Path::new(""));
        Self::from_bytes(&path.display().to_string(), &bytes, folder)
    }

    /// The document in the `bytes` of a file of this `name` in this `folder`. They are decoded as
    /// in [`Document::read`].
    pub fn from_bytes(name: &str, bytes: &[u8], folder: &Path) -> Result<Self, Error> {
        if bytes.len() > MAX_BYTES {
            return Err(source::Place::whole(name, String::new()).error(
                "the problem file is larger than the limit of 1 MiB",
                "put initial data in a .npy file: `initial = { file = \"u0.npy\" }`",
            ));
        }
        Ok(Self {
            root: tree::parse(name, &source::decode(bytes))?,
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
        tree::assign(&mut self.root, source::OVERRIDE, assignment, None)?;
        self.overrides.push(assignment.to_owned());
        Ok(self)
    }

    /// Sets one key, such as `domain.x.points`, as [`Document::set`] does.
    ///
    /// # Errors
    /// If the key has more parts than any key does.
    pub fn with(mut self, key: &str, value: impl Into<Setting>) -> Result<Self, Error> {
        let Setting { toml, samples } = value.into();
        let assignment = format!("{key} = {toml}");
        tree::assign(&mut self.root, "problem", &assignment, samples)?;
        self.overrides.push(assignment);
        Ok(self)
    }

    /// The text, without the overrides.
    pub fn text(&self) -> &str {
        &self.root.place.source.text
    }

    /// Each override, as `key=value`.
    pub fn overrides(&self) -> &[String] {
        &self.overrides
    }
}
