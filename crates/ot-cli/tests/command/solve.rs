//! `ot solve`, `ot divergence` and `ot barycenter`.

use std::io::Write;

use ot_io::Output;
use ot_io::ndarray::array;
use serde_json::Value;

use crate::folder::{Folder, assert_near};

#[test]
fn clouds_with_every_output() {
    let folder = Folder::with(&[]);
    let report = folder.json(
        "solve x.csv y.txt --plan p.npy --map m.csv --potentials u.csv --point-gradients d.npy",
        0,
    );
    let keys: Vec<_> = report.as_object().unwrap().keys().map(String::as_str).collect();
    assert_eq!(
        keys.join(" "),
        "cost dual_objective estimated iterations lower_bound marginal_error mass objective residual solve_seconds solver status warnings"
    );
    assert_eq!((&report["status"], &report["solver"]), (&"converged".into(), &"assignment".into()));
    assert_near(&report["lower_bound"], 1.0, 1e-13);
    assert_eq!(
        folder.matrix("p.npy") * 3.0,
        array![[0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [1.0, 0.0, 0.0]]
    );
    assert_eq!(folder.text("m.csv"), "0.0,1.0\n1.0,1.0\n5.0,6.0\n");
    assert!((folder.matrix("u.csv").sum() / 3.0 - 1.0).abs() < 1e-13);
    assert!((folder.matrix("d.npy").column(1).abs() - 2.0 / 3.0).abs().sum() < 1e-14);
    let (summary, _) = folder.run("solve x.csv y.txt", 0);
    assert!(summary.starts_with("inputs          3 × 2 and 3 × 2\n"), "{summary}");
    assert!(summary.contains("\ncost            1.0\n"));
}

#[test]
fn a_cost_matrix_through_every_exact_solver() {
    let folder = Folder::with(&[("a.txt", "1\n3\n"), ("b.txt", "2\n2\n")]);
    for flags in [
        "--solver auto",
        "--solver simplex",
        "--solver drot",
        "--solver drot --dtype f32",
        "--approximate 1e-3",
    ] {
        let line = format!(
            "solve --cost c.csv --source-weights a.txt --target-weights b.txt --normalize --plan p.csv {flags}"
        );
        let report = folder.json(&line, 0);
        assert_near(&report["cost"], 2.5, 3e-3);
        assert_eq!(report["solver"] == "drot", flags.contains("drot"), "{flags}");
    }
    folder.run("solve --cost c.csv --source-weights a.txt --target-weights b.txt --plan p.csv", 0);
    assert_eq!(folder.text("p.csv"), "source,target,mass\n0,1,1.0\n1,0,2.0\n1,1,1.0\n");
}

#[test]
fn forbidden_pairs_as_infinities_or_absent_entries() {
    let market = "%%MatrixMarket matrix coordinate real general\n2 2 3\n1 1 1\n2 1 2\n2 2 3\n";
    let folder = Folder::with(&[
        ("f.csv", "1,inf\n2,3\n"),
        ("f.mtx", market),
        ("a.txt", ".25\n.75\n"),
        ("z.txt", ".75\n.25\n"),
    ]);
    for cost in ["f.csv", "f.mtx"] {
        assert_near(
            &folder.json(&format!("solve --cost {cost} --source-weights a.txt"), 0)["cost"],
            2.25,
            0.0,
        );
        assert!(
            folder
                .run(&format!("solve --cost {cost} --source-weights z.txt"), 1)
                .1
                .contains("infeasible")
        );
    }
}

#[test]
fn entropic_transport_with_zero_weights() {
    let folder = Folder::with(&[
        ("p.txt", "0\n1\n2\n"),
        ("a.txt", "0.5\n0\n0.5\n"),
        ("b.txt", "0\n0.5\n0.5\n"),
    ]);
    for solver in ["auto", "sinkhorn", "acc-sinkhorn"] {
        let report = folder.json(&format!("solve p.txt p.txt --source-weights a.txt --target-weights b.txt --reg 0.5 --solver {solver}"), 0);
        assert_near(&report["cost"], 0.535_972_42, 1e-5);
        assert!(report["lower_bound"].is_null());
        assert!(solver == "auto" || report["solver"] == solver, "{report}");
    }
}

#[test]
fn single_precision_is_checked_against_the_costs_as_given() {
    let folder = Folder::with(&[("big.csv", "100000000,100000001\n100000001,100000000\n")]);
    folder.run("solve --cost big.csv --reg 1 --dtype f32 --plan p.npy", 0);
    assert!((folder.matrix("p.npy")[[0, 0]] - 0.365_529).abs() < 1e-4);
}

#[test]
fn grids_divergences_and_barycenters() {
    let folder =
        Folder::with(&[("g.csv", "7,0,0\n0,0,0\n0,0,0\n"), ("h.csv", "0,0,0\n0,0,0\n0,0,2\n")]);
    assert_near(&folder.json("solve --grid g.csv h.csv --map m.csv", 0)["cost"], 8.0, 0.0);
    assert!(folder.text("m.csv").starts_with("2.0,2.0\n"));
    assert_near(
        &folder.json("solve --grid g.csv h.csv --metric cityblock --reg 1", 0)["cost"],
        4.0,
        1e-12,
    );
    assert_near(&folder.json("divergence x.csv x.csv --reg 1", 0)["objective"], 0.0, 1e-9);
    assert_near(&folder.json("divergence --grid g.csv h.csv --reg 1", 0)["objective"], 8.0, 1e-9);
    folder.json("barycenter g.csv h.csv --reg 0.1 -o mean.csv", 0);
    assert!(folder.matrix("mean.csv")[[1, 1]] > 0.999);
}

#[test]
fn standard_input_is_a_file() {
    let folder = Folder::with(&[]);
    let mut child = folder.command("solve --cost - --json").spawn().unwrap();
    child.stdin.take().unwrap().write_all(b"3,1\n2,5\n").unwrap();
    let report: Value = serde_json::from_slice(&child.wait_with_output().unwrap().stdout).unwrap();
    assert_near(&report["cost"], 1.5, 0.0);
}

#[test]
fn a_solve_that_stops_early_exits_with_3_and_writes_its_results() {
    let folder = Folder::with(&[]);
    let report = folder.json("solve x.csv y.txt --reg 3 --max-iter 1 --plan p.mtx", 3);
    assert_eq!(report["status"], "iteration_limit");
    assert!((folder.matrix("p.mtx").sum() - 1.0).abs() < 1e-14);
    assert_eq!(folder.json("solve x.csv y.txt --reg 3 --time-limit 0", 3)["status"], "time_limit");
}

#[test]
fn bad_input_exits_with_1_and_names_the_file_and_the_cause() {
    let folder = Folder::with(&[
        ("nan.csv", "0,1\nNaN,2\n"),
        ("minus.txt", "2\n-1\n"),
        ("two.txt", "1\n1\n"),
        ("empty.csv", ""),
    ]);
    Output::create(folder.0.path().join("wide.npy"))
        .unwrap()
        .write_matrix(array![[1.0, 2.0, 3.0]].view())
        .unwrap();
    let complaints = [
        ("solve --cost nan.csv", "nan.csv: cost entry (1, 0) is NaN"),
        ("solve --cost c.csv --target-weights minus.txt", "minus.txt: target weight 1 is -1"),
        (
            "solve --cost c.csv --target-weights minus.txt --normalize",
            "minus.txt: target weight 1 is -1",
        ),
        (
            "solve --cost c.csv --source-weights two.txt",
            "has 2.0 and the target 1.0; pass --partial max to move all of the smaller, --normalize",
        ),
        (
            "solve x.csv y.txt --source-weights two.txt",
            "two.txt: the cost is 3 × 3, but there are 2 source",
        ),
        ("solve x.csv wide.npy", "wide.npy: source points have 2 coordinates and target points 3"),
        ("solve x.csv empty.csv", "empty.csv"),
        ("solve x.csv absent.csv", "absent.csv"),
        ("solve --grid c.csv y.txt", "y.txt has the shape [3, 2]"),
        ("solve x.csv y.txt --reg 0", "ε is 0.0"),
        ("solve x.csv y.txt --reg -1", "ε is -1.0"),
        ("solve x.csv y.txt --memory-limit 10", "raise --memory-limit"),
        ("solve x.csv absent.csv --plan nowhere/p.csv", "nowhere/p.csv: cannot write"),
    ];
    for (line, complaint) in complaints {
        let (out, err) = folder.run(&format!("{line} --potentials u.csv"), 1);
        assert!(out.is_empty() && err.contains(complaint), "{line}: {err}");
        assert!(!folder.0.path().join("u.csv").exists());
    }
}

#[test]
fn bad_usage_exits_with_2() {
    let folder = Folder::with(&[]);
    let lines = [
        "solve x.csv",
        "solve x.csv y.txt --cost c.csv",
        "solve x.csv y.txt --solver sinkhorn",
        "solve x.csv y.txt --solver drot --reg 1",
        "solve x.csv y.txt --threads 0",
        "solve x.csv y.txt --memory-limit lots",
        "solve x.csv y.txt --plan p.csv --map ./p.csv",
        "solve --cost c.csv --map m.csv",
        "solve --cost c.csv --point-gradients d.csv",
        "solve x.csv y.txt --approximate 1 --penalty chi2",
        "solve - -",
        "divergence x.csv y.txt",
        "divergence --cost c.csv --reg 1",
        "barycenter c.csv c.csv --reg 1 -o m.csv --shares 1",
        "barycenter c.csv c.csv --reg 1 -o m.csv --seed 1",
    ];
    lines.iter().for_each(|line| assert_eq!(folder.run(line, 2).0, ""));
}
