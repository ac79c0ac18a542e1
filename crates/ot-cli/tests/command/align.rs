//! `ot align`.

use ot_io::ndarray::array;

use crate::folder::{Folder, assert_near};

/// A path with a branch, a separate pair and a lone node; then the same under other names.
const FRIENDS: &str =
    "# who knows whom\nann bo\nbo cy\ncy di\ndi ed\ned fi\ncy gus\nhal ida 3\njo\n";
const RENAMED: &str =
    "source,target,weight\n\"E, e\",Ф\nC,D\n=J\nG,C\nI,H,3\nB,C\nD,\"E, e\"\nB,A\n";

fn folder() -> Folder {
    Folder::with(&[
        ("near.txt", "0\n10\n30\n"),
        ("far.txt", "5 45\n5 5\n5 15\n"),
        ("friends.txt", FRIENDS),
        ("renamed.csv", RENAMED),
        ("cycle.csv", "0.0,1.0,0.0\n0.0,0.0,2.0\n3.0,0.0,0.0\n"),
        ("turned.csv", "0.0,0.0,3.0\n0.0,0.0,1.0\n2.0,0.0,0.0\n"),
        ("shuffled.csv", "0.0,0.0,2.0\n1.0,0.0,0.0\n0.0,3.0,0.0\n"),
        ("swap.csv", "0.0,9.0,9.0\n9.0,0.0,9.0\n9.0,9.0,inf\n"),
    ])
}

#[test]
fn clouds_in_different_spaces_with_every_output() {
    let folder = folder();
    for solver in ["auto", "atos", "atos --restarts 2 --dtype f32"] {
        let outputs = "--matches m.csv --plan p.npy --map y.npy --potentials u.csv";
        let report = folder.json(&format!("align near.txt far.txt --solver {solver} {outputs}"), 0);
        assert_near(&report["objective"], 400.0 / 9.0, 1e-11);
        assert!(report["cost"].is_null() && report["lower_bound"].is_null());
        let pairs: Vec<_> = folder.text("m.csv").lines().map(|line| line[..3].to_owned()).collect();
        assert_eq!(pairs, ["sou", "0,1", "1,2", "2,0"]);
        assert!(
            (folder.matrix("y.npy").column(1).to_owned() - array![5.0, 15.0, 45.0]).abs().sum()
                < 1e-12
        );
        assert_eq!((folder.matrix("p.npy").dim(), folder.matrix("u.csv").dim()), ((3, 3), (6, 1)));
    }
    assert_near(
        &folder.json("align near.txt far.txt --exponent 1", 0)["objective"],
        40.0 / 9.0,
        1e-12,
    );
    assert_near(&folder.json("align near.txt far.txt --knn 1", 0)["objective"], 0.0, 0.0);
}

#[test]
fn graphs_are_matched_by_name() {
    let folder = folder();
    let report = folder.json("align friends.txt renamed.csv --input edges --matches m.csv", 0);
    assert_near(&report["objective"], 0.0, 0.0);
    let matches = folder.text("m.csv");
    for pair in ["ann,A,0.1\n", "ed,\"E, e\",", "fi,Ф,", "gus,G,", "jo,'=J,"] {
        assert!(matches.contains(pair), "{pair}: {matches}");
    }
    for loss in ["infoot", "gram"] {
        folder.json(&format!("align friends.txt renamed.csv --input edges --loss {loss}"), 0);
    }
}

#[test]
fn directed_matrices_keep_their_direction() {
    let (folder, line) = (folder(), "align --input matrices cycle.csv");
    assert_near(&folder.json(&format!("{line} shuffled.csv"), 0)["objective"], 0.0, 0.0);
    assert!(folder.json(&format!("{line} turned.csv"), 0)["objective"].as_f64().unwrap() > 0.1);
}

#[test]
fn a_fused_objective_weighs_cost_against_loss() {
    let (folder, line) = (folder(), "align near.txt far.txt --cost swap.csv");
    let report = folder.json(&format!("{line} --alpha 0.9"), 0);
    assert_near(&report["cost"], 9.0, 1e-12);
    assert_near(&report["objective"], 0.9 + 40.0, 1e-11);
    assert_near(&folder.json(&format!("{line} --alpha 0"), 0)["objective"], 6.0, 1e-12);
    assert_eq!(folder.json(&format!("{line} --max-iter 1"), 3)["status"], "iteration_limit");
}

#[test]
fn faults_name_their_cause() {
    let faults = [
        ("far.txt cycle.csv --input matrices", 1, "far.txt: the matrix is 3 × 2"),
        ("cycle.csv swap.csv --input matrices", 1, "swap.csv: entry (2, 2) is inf"),
        ("far.txt near.txt --metric cosine", 1, "near.txt: point 0 is zero"),
        ("near.txt far.txt --cost c.csv", 1, "c.csv: the cost is 2 × 2, but plans are 3 × 3"),
        ("near.txt far.txt --cost swap.csv --alpha 2", 1, "from 0 to 1"),
        ("near.txt far.txt --source-weights near.txt", 1, "--normalize"),
        ("near.txt far.txt --memory-limit 100", 1, "raise --memory-limit"),
        ("near.txt far.txt --alpha 0.5", 2, "--cost"),
        ("near.txt far.txt --solver drot", 2, "these do: auto, atos"),
        ("near.txt far.txt --matches m.npy", 1, "must end in .csv"),
        ("near.txt far.txt --knn 3", 1, "near.txt: --knn 3 needs more than its 3 points"),
        ("friends.txt renamed.csv --input edges --map m.csv", 2, "--map needs points"),
        ("friends.txt renamed.csv --input edges --knn 3", 2, "need --input points"),
    ];
    let folder = folder();
    for (arguments, code, words) in faults {
        let (_, message) = folder.run(&format!("align {arguments}"), code);
        assert!(message.contains(words), "{arguments}: {message}");
    }
}
