//! The examples of `--help`, and the scripts for shells.

use ot_io::Output;

use crate::folder::Folder;

/// A small file under each name that the examples read.
fn folder() -> Folder {
    let folder = Folder::with(&[
        ("c.csv", "3,1,2\n2,5,4\n9,7,1\n"),
        ("supply.txt", "0.5\n0.25\n0.25\n"),
        ("demand.txt", "0.25\n0.25\n0.5\n"),
        ("a.edges", "ann bo\nbo cy\n"),
        ("b.edges", "A B\nA C\n"),
    ]);
    folder.write("y.csv", folder.text("y.txt"));
    for (text, array) in [("x.csv", "x.npy"), ("y.csv", "y.npy")] {
        let output = Output::create(folder.0.path().join(array)).unwrap();
        output.write_matrix((folder.matrix(text) / 10.0).view()).unwrap();
    }
    folder.write_cloud("atac.csv", 1, 20, 3);
    folder.write_cloud("rna.csv", 50, 20, 4);
    for name in ["a.png", "b.png", "photo.jpg", "sunset.jpg"] {
        folder.write(name, include_bytes!("../data/warm.png"));
    }
    folder
}

#[test]
fn every_example_runs() {
    let folder = folder();
    for command in ["", "solve ", "align ", "divergence ", "barycenter ", "color-transfer "] {
        let (help, _) = folder.run(&format!("{command}--help"), 0);
        let (_, examples) = help.split_once("Examples:").unwrap();
        let lines: Vec<_> = examples.lines().filter_map(|it| it.strip_prefix("  ot ")).collect();
        assert!(lines.len() >= 2, "{help}");
        lines.iter().for_each(|line| assert_ne!(folder.run(line, 0).0, ""));
    }
}

#[test]
fn every_shell_is_offered_commands_and_flags() {
    let folder = Folder::with(&[]);
    for shell in ["bash", "elvish", "fish", "powershell", "zsh"] {
        let (script, _) = folder.run(&format!("completions {shell}"), 0);
        assert!(script.contains("color-transfer") && script.contains("source-weights"), "{shell}");
    }
}
