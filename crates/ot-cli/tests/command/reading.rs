//! The flags for text files, and files that disagree with one another.

use serde_json::json;

use crate::folder::{Folder, assert_near};

const CLEAN: &str = "1.5,2.5\n3.5,1.0\n0.2,0.7\n";

#[test]
fn the_flag_that_an_error_names_settles_that_file_alone() {
    for (command, text, flag) in [
        ("solve", "0,1\n1.5,2.5\n3.5,1.0\n0.2,0.7\n", "--header yes"),
        ("solve", "0,1.5,2.5\n1,3.5,1.0\n2,0.2,0.7\n", "--row-labels yes"),
        ("align", "0,1.5,2.5\n1,3.5,1.0\n2,0.2,0.7\n", "--row-labels yes"),
        ("solve", "1,500\t2,500\n3,500\t1,000\n", "--decimal comma"),
    ] {
        let clean = &CLEAN[..if flag.contains("decimal") { 16 } else { 24 }];
        let folder = Folder::with(&[("v", text), ("c", clean)]);
        assert!(folder.run(&format!("{command} v c"), 1).1.contains(&format!("{flag}:v")));
        for files in ["v c", "c ./v"] {
            let line = format!("{command} {files} {flag}");
            assert_near(&folder.json(&format!("{line}:v"), 0)["objective"], 0.0, 1e-12);
        }
        let (_, err) = folder.run(&format!("{command} v c {flag}"), 1);
        assert!(err.contains("settle v would also change how c is read"), "{err}");
        assert_near(&folder.json(&format!("{command} v v {flag}"), 0)["objective"], 0.0, 1e-12);
    }
}

#[test]
fn each_input_may_have_its_own_answer() {
    let text = "0,1\n0.5,2.5\n1.5,3.5\n";
    let folder = Folder::with(&[("u", text), ("v", text)]);
    for flags in ["--header yes:u --header no:v", "--header yes:u --header no"] {
        assert!(folder.run(&format!("solve u v {flags}"), 0).0.contains("2 × 2 and 3 × 2"));
    }
    assert!(folder.run("solve u v --header yes:w", 2).1.contains("`w`, which is not an input"));
}

#[test]
fn weights_are_settled_apart_from_the_points() {
    let folder = Folder::with(&[("c", CLEAN), ("w", "0,25\n0,25\n0,5\n"), ("h", "0\n1\n1\n2\n")]);
    for (file, flag) in [("w", "--decimal comma:w"), ("h", "--header yes:h")] {
        let line = format!("solve c c --normalize --plan p.npy --source-weights {file}");
        assert!(folder.run(&line, 1).1.contains(flag), "{file}");
        folder.run(&format!("{line} {flag}"), 0);
        assert!((folder.matrix("p.npy").row(2).sum() - 0.5).abs() < 1e-12);
    }
    folder.write("whole", "1,2\n3,4\n5,7\n");
    let (_, err) = folder.run("solve whole whole --source-weights w --decimal comma", 1);
    assert!(err.contains("settle w would also change how whole is read"), "{err}");
}

#[test]
fn names_in_another_order_are_refused() {
    let folder = Folder::with(&[
        ("cost", ",a,b\nx,1,9\ny,9,1\n"),
        ("xy", "x,0.1\ny,0.9\n"),
        ("yx", "y,0.9\nx,0.1\n"),
        ("ab", "a,b\n0.1,0.9\n"),
        ("ba", "b,a\n0.9,0.1\n"),
        ("graph", "x y\n"),
        ("turned.csv", "north,east\n0,0\n"),
    ]);
    let report = folder.json("solve --cost cost --source-weights xy --target-weights ab", 0);
    assert_near(&report["cost"], 1.0, 1e-12);
    for (line, complaint) in [
        ("solve --cost cost --source-weights yx", "\"y\" is number 2 in cost, but number 1 in yx"),
        ("solve --cost cost --target-weights ba", "number 2 in cost, but number 1 in ba"),
        ("solve xy xy --target-weights yx", "number 2 in xy, but number 1 in yx"),
        ("solve x.csv turned.csv", "\"north\" is number 2 in x.csv"),
        ("align graph graph --input edges --source-weights yx", "number 2 in graph"),
        ("align yx xy --cost cost", "number 2 in yx, but number 1 in cost"),
    ] {
        let (_, err) = folder.run(line, 1);
        assert!(err.contains(complaint), "{line}: {err}");
    }
}

#[test]
fn a_count_that_is_read_as_data_gets_a_warning() {
    for (text, flag, skipped) in [
        ("0,1\n3,1\n2,5\n", "--header", "2 × 2"),
        ("0\n10\n30\n", "--header", "2 × 1"),
        ("title\n\n0,3,1\n1,2,5\n", "--row-labels", "2 × 2"),
        ("0,1.5,2.5\n1,3.5,1.0\n", "--row-labels", "2 × 2"),
        ("1 3 1\n2 2 5\n3 9 4\n", "--row-labels", "3 × 2"),
    ] {
        let folder = Folder::with(&[("v", text)]);
        for command in ["solve v v", "solve --cost v", "solve --grid v v", "align v v"] {
            let warnings = &folder.json(command, 0)["warnings"];
            assert_eq!(warnings.as_array().unwrap().len(), 1, "{command}: {warnings}");
            assert!(folder.run(command, 0).0.contains(&format!("{flag} yes:v")), "{command}");
            assert_eq!(folder.json(&format!("{command} {flag} no"), 0)["warnings"], json!([]));
            let (out, _) = folder.run(&format!("{command} {flag} yes:v"), 0);
            assert!(out.contains(skipped) && !out.contains("warning"), "{out}");
        }
    }
}

#[test]
fn what_pandas_would_not_write_gets_no_warning() {
    for (text, flags) in [
        ("x,y\n0,1\n1,5\n", ""),
        (",0,1\n0,0,1\n1,1,5\n", ""),
        ("0,1\n1,2.5\n2,3\n", ""),
        ("0 1\n1 2\n2 3\n", " --input edges"),
    ] {
        let report = Folder::with(&[("v", text)]).json(&format!("align v v{flags}"), 0);
        assert_eq!(report["warnings"], json!([]), "{text}");
    }
}

#[test]
fn the_limit_on_an_input_can_be_moved() {
    let folder = Folder::with(&[]);
    let (_, err) = folder.run("solve --cost c.csv --input-limit 31", 1);
    assert!(err.contains("31 bytes; if the file is sound, raise --input-limit"), "{err}");
    assert_near(&folder.json("solve --cost c.csv --input-limit 32", 0)["cost"], 1.5, 1e-12);
}
