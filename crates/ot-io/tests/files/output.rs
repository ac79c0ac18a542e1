//! What is written, and what is left on disk when writing fails.

use std::fs;

use ot_io::ndarray::array;
use ot_io::{Error, Format, Output, Reader};
use tempfile::tempdir;

fn written(name: &str, write: impl FnOnce(Output) -> ot_io::Result<()>) -> Vec<u8> {
    let folder = tempdir().unwrap();
    let path = folder.path().join(name);
    write(Output::create(&path).unwrap()).unwrap();
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    fs::read(path).unwrap()
}

#[test]
fn text_has_the_shortest_numbers() {
    let matrix = array![[0.1_f32, 1e-30], [2., 1e20]];
    let bytes = written("m.CSV", |output| output.write_matrix(matrix.t()));
    assert_eq!(bytes, b"0.1,2.0\n1e-30,1e20\n");
    let bytes = written("v.csv", |output| output.write_vector(matrix.row(0)));
    assert_eq!(bytes, b"0.1\n1e-30\n");
}

#[test]
fn plans_list_their_non_zeros() {
    let rows = [vec![(2, 0.25), (0, 0.5), (1, 0.)], vec![], vec![(1, 0.25)]];
    let plan = |name| written(name, |output| output.write_plan((3, 3), rows.clone()));
    assert_eq!(plan("p.csv"), b"source,target,mass\n0,0,0.5\n0,2,0.25\n2,1,0.25\n");
    let market = String::from_utf8(plan("p.mtx")).unwrap();
    let lines: Vec<_> = market.lines().skip(1).map(str::trim_end).collect();
    assert_eq!(lines, ["3 3 3", "1 1 0.5", "1 3 0.25", "3 2 0.25"]);
}

#[test]
fn a_bad_destination_is_refused_at_once() {
    let folder = tempdir().unwrap();
    fs::create_dir(folder.path().join("folder.csv")).unwrap();
    for name in ["plan.txt", "plan", "absent/plan.csv", "folder.csv", "plan.csv/"] {
        let error = Output::create(folder.path().join(name)).unwrap_err();
        assert!(error.to_string().contains(name), "{error}");
    }
}

#[test]
fn failure_and_disuse_leave_only_the_old_file() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("plan.mtx");
    fs::write(&path, "old").unwrap();
    assert_eq!(Output::create(&path).unwrap().format(), Format::MatrixMarket);
    for rows in [vec![], vec![vec![], vec![]], vec![vec![(2, 1.)]], vec![vec![(0, 1.), (0, 1.)]]] {
        assert!(Output::create(&path).unwrap().write_plan((1, 2), rows).is_err());
    }
    assert_eq!(fs::read(&path).unwrap(), b"old");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[cfg(unix)]
#[test]
fn links_and_permissions_behave_as_for_an_ordinary_write() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let folder = tempdir().unwrap();
    let [link, target, plain] = ["link.csv", "target", "plain"].map(|n| folder.path().join(n));
    let mode = |path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
    let write = || Output::create(&link)?.write_vector(array![1.].view());
    fs::write(&plain, "").unwrap();
    symlink("target", &link).unwrap();
    write().unwrap();
    assert_eq!(mode(&target), mode(&plain));

    fs::set_permissions(&target, fs::Permissions::from_mode(0o640)).unwrap();
    write().unwrap();
    assert_eq!(mode(&target), 0o640);
    assert!(link.is_symlink());
}

#[test]
fn public_types_cross_threads() {
    fn assert_shareable<T: Send + Sync>() {}
    assert_shareable::<(Error, Output, Reader, ot_io::Matrix<f64>)>();
}
