//! Finished runs on disk, so that an interrupted reproduction resumes.

use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;

use crate::Error;
use crate::report::Folder;

fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

/// A file for each run, in a folder for each build of the program.
///
/// A file holds a checksum and then the numbers. The checksum covers the run's settings too.
#[derive(Debug)]
pub(crate) struct Cache(Folder);

impl Cache {
    /// The cache of the running program: one built from other code gets another folder.
    pub(crate) fn open(root: &Path) -> Result<Self, Error> {
        let program = std::env::current_exe().map_err(Error::file("the running program"))?;
        Self::for_code(root, &fs::read(&program).map_err(Error::file(&program))?)
    }

    fn for_code(root: &Path, code: &[u8]) -> Result<Self, Error> {
        Folder::create(&root.join(format!("{:016x}", hash(code)))).map(Self)
    }

    fn file_name(settings: &str) -> String {
        format!("{:016x}.run", hash(settings))
    }

    /// The numbers stored under `settings`, unless they are missing or damaged.
    pub(crate) fn load(&self, settings: &str) -> Option<Vec<f64>> {
        let bytes = fs::read(self.0.path(&Self::file_name(settings))).ok()?;
        let (checksum, numbers) = bytes.split_first_chunk()?;
        let words = numbers.as_chunks().0.iter();
        (u64::from_le_bytes(*checksum) == hash((settings, numbers)))
            .then(|| words.map(|&word| f64::from_le_bytes(word)).collect())
    }

    pub(crate) fn store(&self, settings: &str, numbers: &[f64]) -> Result<(), Error> {
        let numbers: Vec<u8> = numbers.iter().flat_map(|x| x.to_le_bytes()).collect();
        let checksum = hash((settings, numbers.as_slice())).to_le_bytes();
        self.0.write(
            &Self::file_name(settings),
            [&checksum[..], &numbers].concat(),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_intact_run_of_the_same_code_and_settings_is_reused() {
        let root = tempfile::tempdir().unwrap();
        let open = |code: &[u8]| Cache::for_code(root.path(), code).unwrap();
        open(b"old").store("200 steps", &[0.1, -3e-40]).unwrap();
        assert_eq!(open(b"old").load("200 steps"), Some(vec![0.1, -3e-40]));
        assert_eq!(open(b"old").load("400 steps"), None);
        assert_eq!(open(b"new").load("200 steps"), None);

        let file = open(b"old").0.path(&Cache::file_name("200 steps"));
        fs::write(&file, &fs::read(&file).unwrap()[..16]).unwrap();
        assert_eq!(open(b"old").load("200 steps"), None);
    }
}
