//! A folder of results. Its files appear whole or not at all, and none of the user's is touched.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crc32fast::Hasher;
use pseudosym_core::Communicator;

use crate::Error;
use crate::disk::checksum::{self, BUFFER, Summing};
use crate::disk::funnel::on_root;
use crate::disk::ledger::{Ledger, Owner};
use crate::disk::lock::{LOCK, Lock};

const PARTIAL: &str = ".pseudosym.partial";

/// How a file takes the place of an earlier one.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    /// A table or a picture. It is left out if the name is taken by the user's file, or their edit.
    Product,
    /// A file that keeps changing, and whose contents are checked before a run resumes.
    Live,
    /// A live file that is read back before it replaces the last.
    Vital,
}

/// A folder that no other run can write to while this value lives. Of several ranks the first holds
/// the lock, and it alone may call what does not say otherwise: see [`Folder::on_root`].
#[derive(Debug)]
pub struct Folder {
    path: PathBuf,
    comm: Communicator,
    ledger: RefCell<Ledger>,
    /// The products that have been left out.
    omitted: RefCell<BTreeSet<String>>,
    _lock: Option<Lock>,
}

impl Folder {
    /// For all ranks. The file `ledger` lists what has been made here. If there is none, that is `inferred`.
    pub fn lock(
        path: &Path,
        comm: &Communicator,
        ledger: &'static str,
        inferred: impl FnOnce() -> Vec<String>,
    ) -> Result<Self, Error> {
        let lock = on_root(comm, || Lock::take(path).map(Some))?;
        Ok(Self {
            path: path.to_owned(),
            comm: comm.clone(),
            ledger: Ledger::open(path, ledger, inferred).into(),
            omitted: RefCell::default(),
            _lock: lock,
        })
    }

    /// For all ranks: the first does `work`, and the others wait for it and share its failure.
    pub fn on_root<T: Default>(&self, work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
        on_root(&self.comm, work)
    }

    /// Whether some run has got as far as to lock this folder.
    pub(crate) fn was_locked(path: &Path) -> bool {
        path.join(LOCK).exists()
    }

    pub(crate) fn comm(&self) -> &Communicator {
        &self.comm
    }

    /// The path of the folder.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// For all ranks: whether this file system takes `T.npy` and `t.npy` for one file.
    pub(crate) fn ignores_case(&self) -> bool {
        (self.comm).any(self.comm.is_root() && self.path.join(LOCK.to_uppercase()).exists())
    }

    /// The names of the files that have been made here.
    pub(crate) fn made(&self) -> Vec<String> {
        self.ledger.borrow().names()
    }

    /// Whether there is a file of this name that the user has made or changed.
    pub(crate) fn is_foreign(&self, name: &str) -> bool {
        matches!(
            self.ledger.borrow().owner(name),
            Owner::User | Owner::Edited
        )
    }

    /// Whether `file` is one of the files `names` in this folder.
    pub(crate) fn holds_among(&self, file: &Path, names: &[String]) -> bool {
        let resolved = |path: &Path| fs::canonicalize(path).ok();
        let is_named = |name| resolved(&self.path.join(name)) == resolved(file);
        file.exists() && names.iter().any(is_named)
    }

    fn in_the_way(&self, name: &str, is_foreign: bool) -> Error {
        let path = self.path.join(name);
        Error::WouldOverwrite { path, is_foreign }
    }

    /// Refuses to go on if the user has made or changed one of these files.
    pub(crate) fn require_own(&self, names: &[String]) -> Result<(), Error> {
        let foreign = names.iter().find(|name| self.is_foreign(name));
        foreign.map_or(Ok(()), |name| Err(self.in_the_way(name, true)))
    }

    /// Makes way for `bytes` of new results in the files `names`, by removing the earlier results:
    /// those among `names` first, and in that order. Nothing is removed if it may not `overwrite`, if
    /// a file of the user's is in the way, or if the results would not fit even then.
    pub fn claim(&self, names: &[String], overwrite: bool, bytes: f64) -> Result<(), Error> {
        let (mut earlier, made) = (Vec::new(), self.made());
        for name in names
            .iter()
            .chain(made.iter().filter(|name| !names.contains(name)))
        {
            match self.ledger.borrow().owner(name) {
                Owner::Nobody => {}
                Owner::Edited if !names.contains(name) => {}
                Owner::User => return Err(self.in_the_way(name, true)),
                _ if !overwrite => return Err(self.in_the_way(name, false)),
                _ => earlier.push(name),
            }
        }
        let sizes = (earlier.iter()).flat_map(|name| self.path.join(name).symlink_metadata());
        self.reserve(bytes - sizes.map(|file| file.len() as f64).sum::<f64>())?;
        // An inferred ledger must outlast the files from which it was inferred.
        self.ledger.borrow().save()?;
        for name in earlier {
            self.remove(name)?;
            self.ledger.borrow_mut().strike(name)?;
        }
        (made.iter()).try_for_each(|name| self.ledger.borrow_mut().strike(name))
    }

    /// Removes each file that has been made here and is not `wanted`, unless the user has changed it.
    pub(crate) fn retain(&self, wanted: impl Fn(&String) -> bool) -> Result<(), Error> {
        self.ledger.borrow().save()?;
        for name in self.made().iter().filter(|name| !wanted(name)) {
            if !self.is_foreign(name) {
                self.remove(name)?;
            }
            self.ledger.borrow_mut().strike(name)?;
        }
        Ok(())
    }

    /// Counts a file as a live one of this run's, now that its contents have shown it to be.
    pub(crate) fn adopt(&self, name: &str) -> Result<(), Error> {
        self.ledger.borrow_mut().enter(name, None)
    }

    fn remove(&self, name: &str) -> Result<(), Error> {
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

    /// A warning for each product that has been left out since the last call.
    pub fn omissions(&self) -> impl Iterator<Item = String> {
        self.omitted.take().into_iter().map(|name| {
            format!("{name} is left out, since the folder has another file of that name")
        })
    }

    /// Writes a file under another name and then renames it. So neither a crash nor a full disk
    /// damages the one that it replaces, and a program that has mapped that one keeps it.
    pub(crate) fn write_with(
        &self,
        name: &str,
        kind: Kind,
        contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Error> {
        let (partial, path) = (self.path.join(PARTIAL), self.path.join(name));
        let attempt = || {
            let sum = write_synced(&partial, contents).map_err(Error::writing(&path))?;
            match kind {
                Kind::Product if self.is_foreign(name) => {
                    self.omitted.borrow_mut().insert(name.into());
                    return self.remove(PARTIAL);
                }
                // After a crash, the ledger must not make the old file look edited.
                Kind::Product => self.remove(name)?,
                Kind::Live => {}
                Kind::Vital => read_back(&partial, sum).map_err(Error::writing(&path))?,
            }
            let sum = Some(sum).filter(|_| kind == Kind::Product);
            self.ledger.borrow_mut().enter(name, sum)?;
            fs::rename(&partial, &path).map_err(Error::writing(&path))?;
            // The new name must outlast a power cut too. Not every system can sync a folder.
            let _ = File::open(&self.path).and_then(|folder| folder.sync_all());
            Ok(())
        };
        attempt().inspect_err(|_| _ = fs::remove_file(&partial))
    }

    /// For all ranks: writes a file as [`Folder::write_with`] does. Each is asked for the
    /// `contents`, even if the file cannot be made, but only the first one's are kept.
    pub(crate) fn write_together(
        &self,
        name: &str,
        kind: Kind,
        contents: impl Fn(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Error> {
        let (mut is_asked, mut outcome) = (false, Ok(()));
        if self.comm.is_root() {
            outcome = self.write_with(name, kind, |file| {
                is_asked = true;
                contents(file)
            });
        }
        if !is_asked {
            let sent = contents(&mut io::sink());
            outcome = outcome.and(sent.map_err(Error::writing(&self.path.join(name))));
        }
        Error::settle(&self.comm, outcome)
    }

    /// Writes a table or a picture. It is left out if the user has made or changed a file of this name.
    pub fn write(&self, name: &str, bytes: &[u8]) -> Result<(), Error> {
        self.write_with(name, Kind::Product, |file| file.write_all(bytes))
    }
}

/// Writes a file, and returns the checksum of its contents once they are on the disk.
fn write_synced(
    path: &Path,
    contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<u32> {
    let (file, mut sum) = (File::create(path)?, Hasher::new());
    let mut buffer = BufWriter::with_capacity(BUFFER, Summing(&file, &mut sum));
    contents(&mut buffer)?;
    buffer.into_inner().map_err(|error| error.into_error())?;
    file.sync_data()?;
    Ok(sum.finalize())
}

fn read_back(path: &Path, sum: u32) -> io::Result<()> {
    let file = File::open(path)?;
    // The cache would only repeat what was written.
    #[cfg(target_os = "linux")]
    let _ = rustix::fs::fadvise(&file, 0, None, rustix::fs::Advice::DontNeed);
    match checksum::of(file)?.finalize() == sum {
        true => Ok(()),
        false => Err(io::Error::other(
            "the disk gave back other bytes than it took",
        )),
    }
}

#[test]
fn a_vital_file_that_the_disk_spoils_does_not_replace_the_good_one() {
    let place = tempfile::tempdir().unwrap();
    let folder = Folder::lock(place.path(), Communicator::ALONE, ".ledger", Vec::new)
        .ok()
        .unwrap();
    let write = |bytes: &[u8], is_spoiled: bool| {
        folder.write_with("a", Kind::Vital, |file| {
            file.write_all(bytes).and_then(|()| file.flush())?;
            if is_spoiled {
                fs::write(place.path().join(PARTIAL), vec![0; bytes.len()])?;
            }
            Ok(())
        })
    };
    write(b"good", false).unwrap();
    assert!(
        write(b"next", true)
            .unwrap_err()
            .to_string()
            .contains("other bytes")
    );
    assert_eq!(fs::read(place.path().join("a")).unwrap(), b"good");
}
