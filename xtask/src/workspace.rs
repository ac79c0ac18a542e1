//! The workspace's crates, as Cargo sees them.

use anyhow::Result;
use cargo_metadata::{MetadataCommand, Package};

use crate::root;

pub(crate) fn members() -> Result<Vec<Package>> {
    Ok(MetadataCommand::new().current_dir(root()).no_deps().exec()?.packages)
}

/// The crates that users can depend on or install.
pub(crate) fn published() -> Result<Vec<Package>> {
    Ok(members()?.into_iter().filter(is_published).collect())
}

pub(crate) fn is_published(package: &Package) -> bool {
    package.publish.as_ref().is_none_or(|registries| !registries.is_empty())
}
