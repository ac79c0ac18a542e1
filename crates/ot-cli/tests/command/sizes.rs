//! Inputs that their sizes rule out. Where a file's numbers are spoilt, an error about its size
//! proves that they were never read.

use crate::folder::{Folder, assert_near};
#[cfg(target_os = "linux")]
use crate::{faults::limited, folder::finish};

const COORDINATE: &str = "%%MatrixMarket matrix coordinate real general\n";

#[track_caller]
fn assert_refused(folder: &Folder, line: &str, cause: &str) {
    let (out, err) = folder.run(line, 1);
    assert!(out.is_empty() && err.lines().count() == 1 && err.contains(cause), "{line}: {err}");
}

#[cfg(target_os = "linux")]
#[test]
fn a_grid_too_large_to_solve_is_refused_before_it_is_decoded() {
    use std::io::Write;

    // The header of a grey image of 12000 × 12000, with its checksum, and data that is no image.
    let header =
        b"\x89PNG\r\n\x1a\n\0\0\0\x0dIHDR\0\0\x2e\xe0\0\0\x2e\xe0\x08\0\0\0\0\x74\x2e\xd3\x2d";
    let png = [&header[..], b"\0\0\x80\0IDAT", &[0xff; 0x8004]].concat();
    let folder = Folder::with(&[]);
    folder.write("big.png", &png);
    assert_refused(&folder, "solve --grid big.png c.csv", "big.png has the shape [12000, 12000]");
    for line in [
        "solve --grid big.png big.png",
        "solve --grid - c.csv",
        "divergence --grid big.png big.png --reg 1",
        "barycenter big.png big.png --reg 1 -o mean.npy",
    ] {
        let mut child = limited(&folder, "-v 8000000", &format!("{line} --threads 1"));
        if line.contains(" - ") {
            child.stdin.take().unwrap().write_all(&png).unwrap();
        }
        let (_, err) = finish(child, 1);
        assert!(err.contains("a grid of 12000 × 12000 is too large"), "{line}: {err}");
    }
}

#[test]
fn a_huge_coordinate_file_is_refused_by_its_size_line() {
    let folder = Folder::with(&[("long.mtx", &format!("{COORDINATE}9000000 9000000 1\nspoilt\n"))]);
    for (line, cause) in [
        ("solve long.mtx x.csv", "source points have 9000000 coordinates and target points 2"),
        ("solve long.mtx long.mtx", "a problem of 18000000 points needs"),
        ("align long.mtx x.csv", "long.mtx: an array of shape [9000000, 9000000] takes more"),
        ("align long.mtx c.csv --input matrices", "[9000000, 9000000] takes more"),
        ("align x.csv y.txt --cost long.mtx", "is 9000000 × 9000000, but plans are 3 × 3"),
    ] {
        assert_refused(&folder, line, cause);
    }
}

#[test]
fn a_cost_with_fewer_pairs_than_points_is_refused_if_their_mass_must_move() {
    let folder = Folder::with(&[
        ("few.mtx", &format!("{COORDINATE}3 2 1\n1 1 7\n")),
        ("a.txt", "1\n0\n0\n"),
        ("b.txt", "1\n0\n"),
    ]);
    for (flags, cause) in [
        ("--reg 1", "3 sources have mass, but the cost lists only 1 pair"),
        ("--source-weights a.txt", "few.mtx: the problem is infeasible: 2 targets have mass"),
        ("--reg 1 --unbalanced 1,inf", "2 targets have mass"),
    ] {
        assert_refused(&folder, &format!("solve --cost few.mtx {flags}"), cause);
    }
    let report =
        folder.json("solve --cost few.mtx --source-weights a.txt --target-weights b.txt", 0);
    assert_near(&report["cost"], 7.0, 0.0);
    assert_eq!(
        folder.json("solve --cost few.mtx --reg 1 --unbalanced 1", 0)["status"],
        "converged"
    );
}

#[test]
fn one_long_line_is_refused_by_its_number_of_cells() {
    let folder = Folder::with(&[("line.csv", &("1,".repeat(1_000_000) + "spoilt\n"))]);
    for (line, cause) in [
        ("solve line.csv x.csv", "source points have 1000001 coordinates and target points 2"),
        ("solve --grid c.csv line.csv", "line.csv has the shape [1, 1000001]"),
        ("solve x.csv y.txt --source-weights line.csv", "there are 1000001 weights for 3 points"),
        ("align x.csv y.txt --cost line.csv", "the cost is 1 × 1000001, but plans are 3 × 3"),
    ] {
        assert_refused(&folder, line, cause);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn dimensions_that_differ_are_named_before_a_lack_of_memory() {
    let folder = Folder::with(&[("wide.csv", &("1,".repeat(20_000) + "1\n"))]);
    folder.write_cloud("cloud.txt", 1, 20_000, 3);
    let line = "solve wide.csv cloud.txt --threads 1";
    let (_, err) = finish(limited(&folder, "-v 1000000", line), 1);
    assert!(err.contains("source points have 20001 coordinates and target points 3"), "{err}");
}
