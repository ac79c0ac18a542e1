//! `ot pairwise`, against the commands that solve one pair.

use serde_json::json;

use crate::folder::Folder;

fn folder() -> Folder {
    let folder = Folder::with(&[("p.csv", "1,0,2\n0,3,0\n"), ("q.csv", "0,1,1\n4,0,0\n")]);
    for (k, name) in (1..).zip(["a.txt", "b.txt", "d.txt"]) {
        folder.write_cloud(name, 20 * k, 5 + k, 2);
    }
    folder
}

#[test]
fn each_entry_is_what_one_command_gives() {
    let (folder, clouds, grids) =
        (folder(), &["a.txt", "b.txt", "d.txt"][..], &["p.csv", "q.csv"][..]);
    for (files, flags, single) in [
        (clouds, "--metric euclidean", "solve --metric euclidean"),
        (clouds, "--reg 0.1", "solve --reg 0.1"),
        (clouds, "--reg 0.1 --unbalanced 0.1,5", "solve --reg 0.1 --unbalanced 0.1,5"),
        (clouds, "--reg 0.1 --divergence", "divergence --reg 0.1"),
        (clouds, "--align", "align"),
        (grids, "--grid", "solve --grid"),
        (grids, "--grid --reg 1 --unbalanced 2", "solve --grid --reg 1 --unbalanced 2"),
    ] {
        let report = folder.json(&format!("pairwise {} {flags} -o out.npy", files.join(" ")), 0);
        assert_eq!((&report["status"], &report["rows"]), (&json!("converged"), &json!(files)));
        for ((i, j), entry) in folder.matrix("out.npy").indexed_iter() {
            // An alignment is solved one way round, and mirrored.
            let (i, j) = if single == "align" { (i.min(j), i.max(j)) } else { (i, j) };
            let alone = folder.json(&format!("{single} {} {}", files[i], files[j]), 0)["objective"]
                .as_f64()
                .unwrap();
            assert!((entry - alone).abs() <= 1e-5 * alone, "{flags}: {entry} for {alone}");
        }
    }
}

#[test]
fn histograms_share_a_cost_that_need_not_be_symmetric() {
    let folder = Folder::with(&[("h.csv", "2.5,0\n0,1.5\n"), ("k.csv", "0.5,0.5\n")]);
    folder.run("pairwise --histograms h.csv --cost c.csv --normalize -o out.npy", 0);
    assert_eq!(folder.matrix("out.npy"), folder.matrix("c.csv"));
    folder
        .run("pairwise --histograms h.csv --against k.csv --cost c.csv --normalize -o out.npy", 0);
    assert_eq!(folder.matrix("out.npy"), ot_io::ndarray::array![[2.0], [3.5]]);
    let (_, error) = folder.run("pairwise --histograms h.csv --cost c.csv -o out.npy", 1);
    assert!(
        error.contains("h.csv[0] against h.csv[1]") && error.contains("--normalize"),
        "{error}"
    );
}

#[test]
fn a_bad_file_fails_its_own_pairs_and_a_missing_one_everything() {
    let folder = folder();
    folder.write_cloud("wide.txt", 0, 4, 3);
    let (out, error) =
        folder.run("pairwise a.txt wide.txt --against b.txt d.txt -o out.csv --json", 1);
    let report: serde_json::Value = serde_json::from_str(&out).unwrap();
    assert_eq!(report["statuses"], json!([["converged", "converged"], ["failed", "failed"]]));
    assert!(error.contains("wide.txt against b.txt") && error.contains("3 coordinates"), "{error}");
    let numbers = folder
        .text("out.csv")
        .lines()
        .map(|line| line.split(',').all(|x| x.parse::<f64>().unwrap() > 0.0))
        .collect::<Vec<_>>();
    assert_eq!(numbers, [true, false]);

    let (_, error) = folder.run("pairwise a.txt absent.txt -o none.csv", 1);
    assert!(error.contains("absent.txt") && !folder.0.path().join("none.csv").exists());
}

#[test]
fn a_stop_is_exit_code_three() {
    let report = folder().json("pairwise a.txt b.txt --reg 0.001 --max-iter 1 -o out.csv", 3);
    assert_eq!(report["statuses"][0][1], "iteration_limit");
}

#[test]
fn each_form_of_alignment_has_the_objective_of_align_in_both_directions() {
    let folder = folder();
    for flags in
        ["--reg 0.5", "--partial 0.7", "--unbalanced 1,3", "--free-target", "--rank 2", "--loss kl"]
    {
        folder.run(&format!("pairwise --align a.txt b.txt {flags} -o out.csv"), 0);
        let text = folder.text("out.csv");
        let found: Vec<f64> = text.trim().split([',', '\n']).map(|x| x.parse().unwrap()).collect();
        let is_symmetric = ["--reg", "--partial", "--rank"].iter().any(|it| flags.starts_with(it));
        for (place, files) in [(1, "a.txt b.txt"), (2, "b.txt a.txt")] {
            let files = if is_symmetric { "a.txt b.txt" } else { files };
            let report = folder.json(&format!("align {files} {flags}"), 0);
            let expected = report["objective"].as_f64().unwrap();
            assert!((found[place] - expected).abs() <= 1e-9 * expected, "{flags}: {text}");
        }
    }
}
