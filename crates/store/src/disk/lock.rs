//! Keeps two runs from writing to one folder.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use parking_lot::Mutex;

use crate::Error;

pub(crate) const LOCK: &str = ".pseudosym.lock";
/// The file that stands in for the lock where the file system has none.
const OWNER: &str = ".pseudosym.owner";

/// The folders that are locked, each with its process. A record lock does not bar its own process.
static HELD: Mutex<Vec<(u32, PathBuf)>> = Mutex::new(Vec::new());

/// An entry in [`HELD`].
#[derive(Debug)]
struct Held((u32, PathBuf));

impl Held {
    fn new(folder: PathBuf) -> Option<Self> {
        let entry = (std::process::id(), folder);
        let mut held = HELD.lock();
        (!held.contains(&entry)).then(|| {
            held.push(entry.clone());
            Self(entry)
        })
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        let mut held = HELD.lock();
        held.retain(|entry| *entry != self.0);
    }
}

#[derive(Debug)]
pub(crate) struct Lock {
    owner: Option<PathBuf>,
    // In this order, since to close the file later would end another thread's new lock.
    _file: File,
    _held: Held,
}

/// A record lock, which a forked child does not inherit as it does that of `File::try_lock`.
#[cfg(unix)]
fn try_lock(file: &File) -> Result<(), TryLockError> {
    use rustix::fs::{FlockOperation, fcntl_lock};
    use rustix::io::Errno;
    fcntl_lock(file, FlockOperation::NonBlockingLockExclusive).map_err(|error| match error {
        Errno::AGAIN | Errno::ACCESS => TryLockError::WouldBlock,
        other => TryLockError::Error(other.into()),
    })
}

#[cfg(not(unix))]
fn try_lock(file: &File) -> Result<(), TryLockError> {
    file.try_lock()
}

impl Lock {
    /// Locks the folder, and creates it if need be.
    pub(crate) fn take(folder: &Path) -> Result<Self, Error> {
        Self::take_with(folder, try_lock)
    }

    fn take_with(
        folder: &Path,
        try_lock: fn(&File) -> Result<(), TryLockError>,
    ) -> Result<Self, Error> {
        let busy = || Error::Busy {
            folder: folder.to_owned(),
        };
        let resolved = fs::create_dir_all(folder).and_then(|()| fs::canonicalize(folder.join(".")));
        let held = Held::new(resolved.map_err(Error::writing(folder))?).ok_or_else(busy)?;
        let file = File::create(folder.join(LOCK)).map_err(Error::writing(folder))?;
        let owner = folder.join(OWNER);
        let taken = || {
            Error::request(
                format!("another run is writing to {}", folder.display()),
                format!(
                    "wait for it or, if it was killed, remove {}",
                    owner.display()
                ),
            )
        };
        let is_owner = match try_lock(&file) {
            Ok(()) if owner.exists() => return Err(taken()),
            Ok(()) => false,
            Err(TryLockError::WouldBlock) => return Err(busy()),
            // A file that only one process can create serves as well, but outlives a killed run.
            Err(TryLockError::Error(_)) => match File::create_new(&owner) {
                Ok(_) => true,
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => return Err(taken()),
                Err(error) => return Err(Error::writing(&owner)(error)),
            },
        };
        Ok(Self {
            owner: is_owner.then_some(owner),
            _file: file,
            _held: held,
        })
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        let _ = self.owner.as_ref().map(fs::remove_file);
    }
}

#[test]
fn without_locks_a_folder_still_has_one_owner() {
    let folder = tempfile::tempdir().unwrap();
    let unsupported = |_: &File| Err(TryLockError::Error(io::ErrorKind::Unsupported.into()));
    let (take, owner) = (
        || Lock::take_with(folder.path(), unsupported),
        folder.path().join(OWNER),
    );
    let first = take().ok().unwrap();
    assert!(owner.exists() && take().is_err());
    drop(first);
    assert!(take().is_ok() && !owner.exists());

    // As another process would leave it.
    fs::write(&owner, "").unwrap();
    for refusal in [take(), Lock::take(folder.path())] {
        assert!(refusal.err().unwrap().to_string().contains(OWNER));
    }
}
