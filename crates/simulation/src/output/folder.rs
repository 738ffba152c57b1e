//! The folder of results: who may write there, and files that appear whole or not at all.

use std::collections::{BTreeSet, HashMap};
use std::fs::{self, File, TryLockError};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::Error;

const LOCK: &str = ".pseudosym.lock";
/// Stands in for the lock where the file system has none.
const OWNER: &str = ".pseudosym.owner";
const PARTIAL: &str = ".pseudosym.partial";

/// A folder that no other run can write to while this value lives.
pub(crate) struct Folder {
    path: PathBuf,
    _lock: File,
    owner: Option<PathBuf>,
}

impl Drop for Folder {
    fn drop(&mut self) {
        let _ = self.owner.as_ref().map(fs::remove_file);
    }
}

impl Folder {
    pub(crate) fn lock(path: &Path) -> Result<Self, Error> {
        Self::lock_with(path, File::try_lock)
    }

    fn lock_with(
        path: &Path,
        try_lock: fn(&File) -> Result<(), TryLockError>,
    ) -> Result<Self, Error> {
        let lock = fs::create_dir_all(path).and_then(|()| File::create(path.join(LOCK)));
        let (lock, file) = (lock.map_err(Error::writing(path))?, path.join(OWNER));
        let taken = || {
            let remedy = format!(
                "wait for it or, if it was killed, remove {}",
                file.display()
            );
            Error::request(
                format!("another run is writing to {}", path.display()),
                remedy,
            )
        };
        let owner = match try_lock(&lock) {
            Ok(()) if file.exists() => return Err(taken()),
            Ok(()) => None,
            Err(TryLockError::WouldBlock) => {
                return Err(Error::Busy {
                    folder: path.to_owned(),
                });
            }
            // A file that only one process can create serves as well, but outlives a killed run.
            Err(TryLockError::Error(_)) => match File::create_new(&file) {
                Ok(_) => Some(file),
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => return Err(taken()),
                Err(error) => return Err(Error::writing(&file)(error)),
            },
        };
        Ok(Self {
            path: path.to_owned(),
            _lock: lock,
            owner,
        })
    }

    /// Whether some run has got as far as to lock this folder.
    pub(crate) fn was_locked(path: &Path) -> bool {
        path.join(LOCK).exists()
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    fn has(&self, name: &str) -> bool {
        self.path.join(name).symlink_metadata().is_ok()
    }

    /// Whether `file` is one of the files `names` in this folder.
    pub(crate) fn holds_among(&self, file: &Path, names: &[String]) -> bool {
        let resolved = |path: &Path| fs::canonicalize(path).ok();
        resolved(file).is_some_and(|file| {
            names
                .iter()
                .any(|name| resolved(&self.path.join(name)).as_ref() == Some(&file))
        })
    }

    /// Refuses names such as `T.npy` and `t.npy`, if this file system takes them for one.
    pub(crate) fn require_distinct(&self, names: &[String]) -> Result<(), Error> {
        let mut seen = HashMap::new();
        match names
            .iter()
            .find_map(|name| Some((seen.insert(name.to_lowercase(), name)?, name)))
        {
            Some((first, second)) if self.has(&LOCK.to_uppercase()) => Err(Error::request(
                format!(
                    "{first} and {second} would be one file, since this disk ignores letter case"
                ),
                "rename the field",
            )),
            _ => Ok(()),
        }
    }

    /// Makes way for `bytes` of results in the files `names`. Nothing is removed if one of them
    /// exists and may not be replaced, or if the results would not fit even then.
    pub(crate) fn claim(&self, names: &[String], overwrite: bool, bytes: f64) -> Result<(), Error> {
        // Some names come from an earlier run's record, which must not lead out of the folder.
        let is_plain = |name: &&String| Path::new(name).file_name() == Some(name.as_ref());
        let earlier: BTreeSet<_> = names
            .iter()
            .filter(is_plain)
            .filter(|name| self.has(name))
            .collect();
        if let Some(name) = earlier.last().filter(|_| !overwrite) {
            return Err(Error::WouldOverwrite {
                path: self.path.join(name),
            });
        }
        let sizes = earlier
            .iter()
            .flat_map(|name| self.path.join(name).symlink_metadata());
        self.reserve(bytes - sizes.map(|file| file.len() as f64).sum::<f64>())?;
        earlier.into_iter().try_for_each(|name| self.remove(name))
    }

    pub(crate) fn remove(&self, name: &str) -> Result<(), Error> {
        let path = self.path.join(name);
        match fs::remove_file(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
            outcome => outcome.map_err(Error::writing(&path)),
        }
    }

    /// Refuses to start on results that the disk cannot hold.
    pub(crate) fn reserve(&self, needed: f64) -> Result<(), Error> {
        match fs4::available_space(&self.path) {
            Ok(available) if needed > available as f64 => Err(Error::DiskSpace {
                folder: self.path.clone(),
                needed: needed as u64,
                available,
            }),
            _ => Ok(()),
        }
    }

    /// Writes a file under another name and then renames it, so that neither a crash nor a full
    /// disk damages the one that it replaces.
    pub(crate) fn write_with(
        &self,
        name: &str,
        contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Error> {
        let (partial, path) = (self.path.join(PARTIAL), self.path.join(name));
        let attempt = || {
            let mut file = BufWriter::with_capacity(1 << 16, File::create(&partial)?);
            contents(&mut file)?;
            file.into_inner()?.sync_data()?;
            fs::rename(&partial, &path)?;
            // The new name must outlast a power cut too. Not every system can sync a folder.
            let _ = File::open(&self.path).and_then(|folder| folder.sync_all());
            Ok(())
        };
        attempt().map_err(|error| {
            let _ = fs::remove_file(&partial);
            Error::writing(&path)(error)
        })
    }

    pub(crate) fn write(&self, name: &str, bytes: &[u8]) -> Result<(), Error> {
        self.write_with(name, |file| file.write_all(bytes))
    }
}

#[test]
fn without_locks_a_folder_still_has_one_owner() {
    let folder = tempfile::tempdir().unwrap();
    let lock = || {
        Folder::lock_with(folder.path(), |_| {
            Err(TryLockError::Error(io::ErrorKind::Unsupported.into()))
        })
    };
    let first = lock().ok().unwrap();
    assert!(
        lock().err().unwrap().to_string().contains(OWNER) && Folder::lock(folder.path()).is_err()
    );
    drop(first);
    assert!(lock().is_ok());
}
