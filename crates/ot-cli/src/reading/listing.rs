//! Files are matched by position, which is wrong if their names say otherwise.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

/// The names that a file gives to its first rows, or to its columns.
#[derive(Default)]
pub(crate) struct Listing {
    file: PathBuf,
    names: Vec<String>,
}

impl Listing {
    pub(crate) fn new(file: &Path, names: Vec<String>) -> Self {
        Self { file: file.to_owned(), names }
    }

    /// Fails if `other`, which lists the same things, has one of these names in another place.
    pub(crate) fn check_order(&self, other: &Self) -> Result<()> {
        let places: HashMap<_, _> = self.names.iter().zip(1..).collect();
        for ((own, name), place) in self.names.iter().zip(&other.names).zip(1..) {
            if let Some(expected) = places.get(name).filter(|_| own != name) {
                let [first, second] = [self, other].map(|listing| listing.file.display());
                bail!(
                    "{name:?} is number {expected} in {first}, but number {place} in {second}; \
                     files are matched by position, so put them in one order"
                );
            }
        }
        Ok(())
    }

    /// The same for lists that need not be of the same things, unless all their names agree.
    pub(crate) fn check_same_order(&self, other: &Self) -> Result<()> {
        let [own, others] = [self, other].map(|it| it.names.iter().collect::<HashSet<_>>());
        if own == others { self.check_order(other) } else { Ok(()) }
    }
}
