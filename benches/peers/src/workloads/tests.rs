//! A wrong Jacobian only slows a solver down, so the comparison of answers would miss it.

use super::*;

fn assert_derivative(
    y: &[f64],
    function: impl Fn(&[f64], &mut [f64]),
    jacobian: impl Fn(&mut dyn FnMut(usize, usize, f64)),
) {
    const NUDGE: f64 = 1e-5;
    let n = y.len();
    let mut columns = vec![vec![0.0; n]; n];
    jacobian(&mut |row, column, value| columns[column][row] += value);
    for (column, entries) in columns.iter().enumerate() {
        let [ahead, behind] = [NUDGE, -NUDGE].map(|nudge| {
            let (mut nudged, mut out) = (y.to_vec(), vec![f64::NAN; n]);
            nudged[column] += nudge;
            function(&nudged, &mut out);
            out
        });
        for (row, entry) in entries.iter().enumerate() {
            let difference = (ahead[row] - behind[row]) / (2.0 * NUDGE);
            assert!(
                (difference - entry).abs() < 1e-7 * (1.0 + entry.abs()),
                "entry ({row}, {column}) is {entry}, but differences give {difference}"
            );
        }
    }
}

fn check_implicit(workload: &impl Workload) {
    let y = workload.initial_state();
    assert_derivative(
        &y,
        |y, out| workload.implicit(y, out),
        |entry| workload.implicit_jacobian(&y, entry),
    );
}

fn check_explicit(workload: &impl ExplicitJacobian) {
    let y = workload.initial_state();
    assert_derivative(
        &y,
        |y, out| workload.explicit(y, out),
        |entry| workload.explicit_jacobian(&y, entry),
    );
}

fn check(workload: &impl ExplicitJacobian) {
    check_implicit(workload);
    check_explicit(workload);
}

#[test]
fn jacobians_match_differences() {
    check(&VanDerPol { epsilon: 1e-3 });
    check(&Burgers {
        points: 9,
        steps: 1,
    });
    check(&StiffBurgers::new(9, 1));
    check(&Brusselator { points: 7 });
    check(&Competition::new(7));
    check(&StirredFisher::new(6));
    check_implicit(&Summed::new(Brusselator { points: 7 }));
}
