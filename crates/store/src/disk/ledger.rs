//! The list of the files that a run or a study has made in its folder. All others are the user's.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use crate::Error;
use crate::disk::checksum;

const PARTIAL: &str = ".pseudosym.partial-ledger";

/// Whose a file is.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Owner {
    /// There is no such file.
    Nobody,
    Run,
    /// The run made a file of this name, which has changed since.
    Edited,
    User,
}

#[derive(Debug)]
pub(crate) struct Ledger {
    folder: PathBuf,
    name: &'static str,
    /// The checksum of each file. One that keeps changing has none, and is checked by its contents.
    files: BTreeMap<String, Option<u32>>,
}

impl Ledger {
    /// Reads the ledger of this name. In a folder that has none, the files that were made are `inferred`.
    pub(crate) fn open(
        folder: &Path,
        name: &'static str,
        inferred: impl FnOnce() -> Vec<String>,
    ) -> Self {
        let stored = fs::read(folder.join(name)).ok();
        let stored = stored.and_then(|bytes| serde_json::from_slice(&bytes).ok());
        let mut files: BTreeMap<String, _> =
            stored.unwrap_or_else(|| inferred().into_iter().map(|name| (name, None)).collect());
        // No name may lead out of the folder.
        files.retain(|name, _| Path::new(name).file_name() == Some(name.as_ref()));
        Self {
            folder: folder.to_owned(),
            name,
            files,
        }
    }

    pub(crate) fn names(&self) -> Vec<String> {
        self.files.keys().cloned().collect()
    }

    pub(crate) fn owner(&self, name: &str) -> Owner {
        let path = self.folder.join(name);
        let has = |sum| {
            let found = File::open(&path).and_then(checksum::of);
            found.is_ok_and(|found| found.finalize() == sum)
        };
        match self.files.get(name) {
            _ if path.symlink_metadata().is_err() => Owner::Nobody,
            None => Owner::User,
            Some(&Some(sum)) if !has(sum) => Owner::Edited,
            Some(_) => Owner::Run,
        }
    }

    pub(crate) fn enter(&mut self, name: &str, checksum: Option<u32>) -> Result<(), Error> {
        match self.files.insert(name.into(), checksum) {
            Some(earlier) if earlier == checksum => Ok(()),
            _ => self.save(),
        }
    }

    pub(crate) fn strike(&mut self, name: &str) -> Result<(), Error> {
        self.files.remove(name).map_or(Ok(()), |_| self.save())
    }

    /// Writes the ledger, and does not wait for the disk. A ledger that a power cut sets back only
    /// claims too little.
    pub(crate) fn save(&self) -> Result<(), Error> {
        let [partial, path] = [PARTIAL, self.name].map(|name| self.folder.join(name));
        let text = serde_json::to_vec(&self.files).expect("its keys are text");
        let outcome = fs::write(&partial, text).and_then(|()| fs::rename(&partial, &path));
        (outcome.map_err(Error::writing(&path))).inspect_err(|_| _ = fs::remove_file(partial))
    }
}
