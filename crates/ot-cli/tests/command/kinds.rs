//! Each further kind of problem, from files to an answer that can be worked out by hand.

use ot_io::ndarray::array;

use crate::folder::{Folder, assert_near};

fn folder() -> Folder {
    Folder::with(&[
        ("stock.txt", "250\n400\n"),
        ("demand.txt", "300\n160\n"),
        ("p.txt", "1\n23\n"),
        ("q.txt", "3\n5\n"),
        ("one.txt", "12\n"),
        ("axes.txt", "2 0\n0 1\n"),
        ("left.txt", "1\n0\n0\n"),
        ("right.txt", "0\n0\n1\n"),
    ])
}

#[test]
fn surplus_stock_stays_where_it_is() {
    let (folder, line) =
        (folder(), "solve --cost c.csv --source-weights stock.txt --target-weights demand.txt");
    assert!(folder.run(line, 1).1.contains("pass --partial max"));
    assert_near(
        &folder.json(&format!("{line} --partial max --plan plan.npy"), 0)["cost"],
        760.0,
        1e-9,
    );
    assert!((folder.matrix("plan.npy") - array![[0.0, 160.0], [300.0, 0.0]]).abs().sum() < 1e-9);
    assert_near(&folder.json(&format!("{line} --partial 200 --reg 0.01"), 0)["cost"], 240.0, 1e-2);
    assert!(folder.run(&format!("{line} --partial 500"), 1).1.contains("the target has 460.0"));
}

#[test]
fn objectives_in_closed_form() {
    let folder = folder();
    for (line, expected) in [
        // Only the pair of cost 1 is worth moving; each side keeps the other half of its mass.
        ("solve --cost c.csv --unbalanced 0.75 --penalty tv", 0.5 + 0.75),
        ("solve --cost c.csv --reg 1 --regularizer quadratic", 1.5 + 0.25),
        ("solve p.txt q.txt --power 3", (8.0 + 5832.0) / 2.0),
        ("solve p.txt q.txt --period 24", 16.0),
        ("solve p.txt q.txt --gaussian --new-points one.txt --map map.csv", 64.0 + 100.0),
        ("solve --cost c.csv --rank 1", 2.75),
        ("sliced x.csv y.txt --directions axes.txt --max", 1.0),
        ("align p.txt q.txt --partial 0.5", 0.0),
        ("align p.txt q.txt --free-target", 200.0),
        ("barycenter left.txt right.txt -o mean.csv", 1.0),
        ("barycenter --clouds p.txt q.txt --size 2 -o mean.csv", 41.0),
        ("barycenter --clouds p.txt q.txt --size 2 --align -o mean.csv", 50.0),
    ] {
        assert_near(&folder.json(line, 0)["objective"], expected, 2e-5 * expected);
    }
    assert_eq!(folder.matrix("map.csv"), array![[4.0]]);
}

#[test]
fn bad_settings_are_named() {
    let folder = folder();
    for (line, code, cause) in [
        ("solve x.csv y.txt --rank 0", 1, "the rank is 0"),
        ("solve x.csv y.txt --power 0.5", 1, "the power p is 0.5"),
        ("solve x.csv y.txt --period 24", 1, "one coordinate"),
        ("solve x.csv y.txt --partial 0.5 --solver drot", 2, "these do: auto, simplex"),
        ("sliced x.csv y.txt --projections 0", 1, "the number of directions is 0"),
        ("align x.csv y.txt --partial -1", 1, "the mass to move is -1.0"),
    ] {
        let message = folder.run(line, code).1;
        assert!(message.contains(cause), "{line}: {message}");
    }
}
