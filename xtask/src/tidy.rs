//! The workspace's rules that no compiler checks.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use cargo_metadata::{DependencyKind, MetadataCommand, Package};

use crate::{root, workspace};

/// The crates that a solver may depend on, and those that may depend on any. The rest are solvers.
const FOUNDATION: [&str; 2] = ["ot-core", "ot-cpu"];
const FRONT: [&str; 2] = ["ot-cli", "ot-solve"];

pub(crate) fn check() -> Result<()> {
    let mut faults = Vec::new();
    for package in workspace::members()? {
        let mut found = source_faults(&package)?;
        if workspace::is_published(&package) {
            found.extend(package_faults(&package));
        }
        faults.extend(found.into_iter().map(|fault| format!("{} {fault}", package.name)));
    }
    faults.extend(too_new()?);
    faults.extend(manual_faults()?);
    ensure!(faults.is_empty(), "{}", faults.join("\n"));
    Ok(())
}

fn source_faults(package: &Package) -> Result<Vec<String>> {
    let (mut faults, mut code) = (Vec::new(), String::new());
    let folder = package.manifest_path.as_std_path().with_file_name("");
    for path in files(&folder, "rs")? {
        let text = fs::read_to_string(&path)?;
        if !text.starts_with("//!") && !text.starts_with("#![doc") {
            faults.push(format!("does not say what {} is for", path.display()));
        }
        code += &text;
    }
    code += &fs::read_to_string(folder.join("README.md")).unwrap_or_default();
    let is_used = |name: &str| code.contains(&format!("{}::", name.replace('-', "_")));
    let unused = package.dependencies.iter().filter(|dependency| !is_used(&dependency.name));
    faults.extend(unused.map(|dependency| format!("does not use {}", dependency.name)));
    Ok(faults)
}

fn package_faults(package: &Package) -> Vec<String> {
    let file = |name: &str| fs::read_to_string(package.manifest_path.with_file_name(name));
    let readme = file("README.md").unwrap_or_default();
    let minimum = package.rust_version.as_ref().map(|it| format!("Rust {}.{}", it.major, it.minor));
    let needs = [
        ("a description", package.description.is_some()),
        ("an example in its README", readme.contains("```")),
        ("its minimum Rust in its README", minimum.is_some_and(|it| readme.contains(&it))),
        ("its licences", file("LICENSE-MIT").and(file("LICENSE-APACHE")).is_ok()),
    ];
    let lacks = needs.iter().filter(|need| !need.1).map(|need| format!("lacks {}", need.0));
    let upward = package.dependencies.iter().filter(|dependency| {
        dependency.path.is_some()
            && dependency.kind == DependencyKind::Normal
            && !FOUNDATION.contains(&dependency.name.as_str())
            && !FRONT.contains(&package.name.as_str())
    });
    lacks.chain(upward.map(|dependency| format!("may not depend on {}", dependency.name))).collect()
}

/// Clippy holds our own code to the minimum Rust. This holds the dependencies to it.
fn too_new() -> Result<Vec<String>> {
    let all = MetadataCommand::new().current_dir(root()).exec()?;
    let ours = all.workspace_packages().into_iter().filter_map(|it| it.rust_version.clone()).min();
    let newer = all.packages.iter().filter(|package| package.rust_version > ours);
    Ok(newer.map(|package| format!("{} needs a newer Rust than we state", package.name)).collect())
}

/// Every link leads to a file and a heading, and the guide quotes the worked solver as it is.
fn manual_faults() -> Result<Vec<String>> {
    let mut faults = Vec::new();
    for page in files(&root().join("docs"), "md")?.into_iter().chain([root().join("README.md")]) {
        let text = fs::read_to_string(&page)?;
        let links = text.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        let dead = links.filter(|link| !link.contains("://") && !leads_somewhere(&page, link));
        faults.extend(dead.map(|link| format!("{} has a dead link to {link}", page.display())));
    }
    let [guide, solver] = ["docs/adding-a-solver.md", "crates/ot-example/src/solver.rs"];
    if !fs::read_to_string(root().join(guide))?.contains(&fs::read_to_string(root().join(solver))?)
    {
        faults.push(format!("{guide} no longer quotes {solver}"));
    }
    Ok(faults)
}

fn leads_somewhere(page: &Path, link: &str) -> bool {
    let Some((file, anchor)) = link.split_once('#') else {
        return page.with_file_name(link).exists();
    };
    let path = if file.is_empty() { page.to_owned() } else { page.with_file_name(file) };
    let text = fs::read_to_string(path).unwrap_or_default();
    text.lines().filter(|line| line.starts_with('#')).any(|heading| {
        let words = heading.trim_start_matches(['#', ' ']).to_lowercase().replace(' ', "-");
        words.chars().filter(|&letter| letter.is_alphanumeric() || letter == '-').eq(anchor.chars())
    })
}

fn files(folder: &Path, extension: &str) -> Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            found.extend(files(&path, extension)?);
        } else if path.extension().is_some_and(|own| own == extension) {
            found.push(path);
        }
    }
    Ok(found)
}
