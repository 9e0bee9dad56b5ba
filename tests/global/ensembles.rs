//! Each member has its own error.

use imex_core::{ErrorKind, Keep, Problem};

use crate::checks::second_order;

#[test]
fn members_have_their_own_errors_whether_packed_or_not() {
    let member = |initial: f64| {
        Problem::new([initial], (0.0, 1.0)).implicit(|_, y, out| out[0] = -y[0] * y[0])
    };
    let mut initial = Vec::from_iter((0..37).map(|index| 0.5 + 0.05 * f64::from(index)));
    initial[5] = f64::NAN;
    let problems = Vec::from_iter(initial.iter().copied().map(member));
    for keep in [Keep::All, Keep::End, Keep::Times(vec![0.33])] {
        for solver in [
            second_order().steps(20),
            second_order().tolerances(1e-4, 1e-6),
        ] {
            let ensemble = solver.keep(keep.clone()).solve_ensemble(&problems);
            let errors = ensemble.global_error();
            assert_eq!(errors.len(), initial.len());
            for ((error, solution), start) in errors.iter().zip(ensemble.iter()).zip(&initial) {
                if start.is_nan() {
                    let kind = error.as_ref().unwrap_err().kind();
                    assert!(matches!(
                        kind,
                        ErrorKind::InvalidInput { .. } | ErrorKind::NotFinite { .. }
                    ));
                    continue;
                }
                let truth = start / (1.0 + start) - solution.as_ref().unwrap().final_state()[0];
                let error = error.as_ref().unwrap();
                assert!((error.at_end()[0] / truth - 1.0).abs() < 0.05 && error.is_reliable());
            }
        }
    }
}
