//! A new solver crate, made from the worked example.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use crate::{cargo, root, run};

const FILES: [&str; 5] =
    ["Cargo.toml", "README.md", "src/lib.rs", "src/solver.rs", "tests/conformance.rs"];

/// Writes `crates/ot-{name}`, and makes it a dependency of `ot-solve`.
pub(crate) fn new_solver(name: &str) -> Result<()> {
    let is_word = |word: &str| {
        word.starts_with(|letter: char| letter.is_ascii_lowercase())
            && word.chars().all(|letter| letter.is_ascii_lowercase() || letter.is_ascii_digit())
    };
    ensure!(name.split('-').all(is_word), "{name:?} is not lower-case words joined by hyphens");
    let (package, module) = (format!("ot-{name}"), format!("ot_{}", name.replace('-', "_")));
    let kind: String = name.split('-').map(|word| word[..1].to_uppercase() + &word[1..]).collect();
    let (example, folder) =
        (root().join("crates/ot-example"), root().join("crates").join(&package));
    ensure!(!folder.exists(), "crates/{package} exists already");

    for file in FILES {
        let text = fs::read_to_string(example.join(file))?.replace("publish = false\n", "");
        let text = text.replace("ot_example", &module).replace("ot-example", &package);
        let text = text.replace("\"example\"", &format!("{name:?}")).replace("Example", &kind);
        write(&folder.join(file), &text)?;
    }
    for licence in ["LICENSE-APACHE", "LICENSE-MIT"] {
        fs::copy(root().join(licence), folder.join(licence))?;
    }
    let version = env!("CARGO_PKG_VERSION");
    let entry = format!("{package} = {{ path = \"crates/{package}\", version = \"={version}\" }}");
    add_dependency("Cargo.toml", &entry)?;
    add_dependency("crates/ot-solve/Cargo.toml", &format!("{package}.workspace = true"))?;
    run(&mut cargo(["fmt", "--package", &package]))?;

    println!("crates/{package} is ready. Register it in crates/ot-solve/src/registry.rs:\n");
    println!("    Registered::new({name:?}).with_entropic::<{module}::{kind}>(),");
    Ok(())
}

fn write(path: &Path, text: &str) -> Result<()> {
    fs::create_dir_all(path.parent().unwrap_or(path))?;
    fs::write(path, text).with_context(|| format!("cannot write {}", path.display()))
}

/// Puts `entry` above that of `ot-core`, which both manifests have.
fn add_dependency(manifest: &str, entry: &str) -> Result<()> {
    let path = root().join(manifest);
    let text = fs::read_to_string(&path)?;
    write(&path, &text.replacen("\not-core", &format!("\n{entry}\not-core"), 1))
}
