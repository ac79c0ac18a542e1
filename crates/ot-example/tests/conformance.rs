//! The solver passes the suite that every solver must.

use ot_conformance::{Suite, Verdict};
use ot_example::prelude::*;

#[test]
fn conforms() -> Verdict {
    let make = |options| Box::new(Example::new().options(options)) as Box<dyn Solver<Entropic>>;
    Suite::entropic(&make, Precision::Double, 1e-7)?;
    Suite::entropic(&make, Precision::Single, 1e-4)
}
