//! The snapshot of each published library's API, to which lines may only be added.

mod listing;

use std::collections::BTreeSet;
use std::fs;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use cargo_metadata::Package;

use crate::{cargo, root, run, target, workspace};

/// Set when Cargo calls this program in place of rustdoc.
pub(crate) const AS_RUSTDOC: &str = "OT_XTASK_AS_RUSTDOC";

/// Fails if a line of a snapshot no longer holds. New lines are recorded, or with `is_check` they
/// are a failure too, since an item that is not recorded is not protected.
pub(crate) fn compare(is_check: bool) -> Result<()> {
    let mut libraries = workspace::published()?;
    libraries.retain(|package| package.targets.iter().any(|target| target.is_lib()));
    document(&libraries)?;

    let folder = root().join("xtask").join("api");
    let file = |library: &Package| folder.join(format!("{}.txt", library.name));
    for entry in fs::read_dir(&folder)? {
        let path = entry?.path();
        let is_kept = libraries.iter().any(|library| file(library) == path);
        ensure!(is_kept, "the crate of {} is no longer published", path.display());
    }

    let mut listings = Vec::new();
    for library in &libraries {
        let module = library.name.replace('-', "_");
        let json = target().join("doc").join(format!("{module}.json"));
        let lines = listing::lines(library, &json).with_context(|| {
            format!("cannot list {}; `public-api` must suit this rustdoc", library.name)
        })?;
        listings.push((module, lines));
    }

    let (mut broken, mut unrecorded) = (Vec::new(), Vec::new());
    for (library, (module, current)) in libraries.iter().zip(&listings) {
        let recorded = fs::read_to_string(file(library)).unwrap_or_default();
        let recorded: BTreeSet<String> = recorded.lines().map(str::to_owned).collect();
        let named = |line| format!("{}: {line}", library.name);
        let has_moved = |line: &str| {
            listings.iter().any(|home| listing::is_reexported(line, (module, current), home))
        };
        broken.extend(recorded.difference(current).filter(|line| !has_moved(line)).map(named));
        unrecorded.extend(current.difference(&recorded).map(named));
        if !is_check && broken.is_empty() {
            let lines = recorded.union(current).map(|line| format!("{line}\n"));
            fs::write(file(library), lines.collect::<String>())?;
        }
    }
    ensure!(broken.is_empty(), "the API has lost or changed these:\n{}", broken.join("\n"));
    ensure!(
        unrecorded.is_empty() || !is_check,
        "the API has gained these; to keep them for good, run `cargo xtask api`:\n{}",
        unrecorded.join("\n")
    );
    Ok(())
}

/// Has rustdoc describe the libraries as JSON.
fn document(libraries: &[Package]) -> Result<()> {
    let mut command = cargo(["doc", "--quiet", "--no-deps", "--lib", "--all-features", "--locked"]);
    command.args(libraries.iter().map(|library| format!("--package={}", library.name)));
    command.env("RUSTDOC", std::env::current_exe()?).env(AS_RUSTDOC, "1");
    run(command.env("RUSTDOCFLAGS", "-Z unstable-options --output-format json"))
}

/// JSON output is unstable. Allowing it for all of Cargo would rebuild the dependencies, whose
/// build scripts watch this variable.
pub(crate) fn rustdoc(arguments: &[String]) -> Result<()> {
    run(Command::new("rustdoc").args(arguments).env("RUSTC_BOOTSTRAP", "1"))
}
