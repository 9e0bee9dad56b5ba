//! Schemes as values.

use imex_core::nalgebra::Complex;
use imex_core::schemes::{Ark436L2Sa, Ark548L2Sab, Ars111, Ars222, Ssp3332};
use imex_core::{AnyScheme, ErrorKind, Problem, Qoi, Solver, System};

/// Its solution is `1 / (1 + t)`.
fn reaction() -> impl System<State = [f64; 1]> + Clone + Sync {
    Problem::new([1.0], (0.0, 1.0))
        .explicit(|_, y, out| out[0] = y[0] * y[0])
        .implicit(|_, y, out| out[0] = -2.0 * y[0] * y[0])
}

#[test]
fn each_is_found_by_its_own_name_and_has_its_order() {
    assert_eq!(AnyScheme::catalogue().len(), 39);
    for &scheme in AnyScheme::catalogue() {
        assert_eq!(scheme.to_string().to_uppercase().parse(), Ok(scheme));
        // The error at one time can pass through zero as the steps shrink. The largest cannot.
        let [coarse, fine] = [1, 2].map(|times| {
            let steps = times * (512 >> scheme.order());
            let run = Solver::new(scheme)
                .steps(steps)
                .solve(&reaction())
                .unwrap()
                .into_trajectory();
            let nodes = run.times().iter().zip(run.states());
            nodes
                .map(|(t, y)| (y[0] - (1.0 + t).recip()).abs())
                .fold(0.0, f64::max)
        });
        let order = (coarse / fine).log2();
        assert!(order > scheme.order() as f64 - 0.35, "{scheme}: {order}");
    }
}

#[test]
fn names_are_read_as_papers_and_arkode_write_them() {
    for (name, scheme) in [
        ("ARK4(3)6L[2]SA", AnyScheme::from(Ark436L2Sa)),
        ("ARK548L2SAb", Ark548L2Sab.into()),
        (" ars(2,2,2)\n", Ars222.into()),
        ("ssp3_332", Ssp3332.into()),
    ] {
        assert_eq!(name.parse(), Ok(scheme));
    }
    for name in ["", "Ark436", "Ars2222"] {
        let error = name.parse::<AnyScheme>().unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::UnknownScheme { .. }));
        assert!(error.to_string().contains("Ark436L2Sa, "), "{error}");
    }
}

#[test]
fn properties_are_the_published_ones() {
    let ark = AnyScheme::from(Ark436L2Sa);
    assert_eq!(
        (
            ark.stages(),
            ark.order(),
            ark.embedded_order(),
            ark.stage_order()
        ),
        (6, 4, Some(3), 2)
    );
    assert!(ark.is_l_stable() && ark.is_stiffly_accurate() && !ark.is_first_same_as_last());
    let factor = AnyScheme::from(Ars111).stability(Complex::I, Complex::new(-3.0, 0.0));
    assert_eq!(factor, Complex::new(0.25, 0.25));
}

#[test]
fn one_of_the_callers_own_serves_every_call() {
    imex_core::tableau! {
        struct Heun;
        explicit { 0 | ; 1 | 1;        | 1/2, 1/2; }
        implicit { 0 | ; 1 | 1/2, 1/2; | 1/2, 1/2; }
    }
    let (solver, problem) = (Solver::new(AnyScheme::from(Heun)), reaction());
    let is_within = |found: &[f64; 1], tolerance: f64| (found[0] - 0.5).abs() <= tolerance;
    let (solution, _) = solver.solve_within(&problem, 0.0, 1e-7).unwrap();
    assert!(is_within(solution.final_state(), 1e-7));
    let (solution, _) = solver
        .solve_to(&problem, &Qoi::at_end([1.0]), 1e-7)
        .unwrap();
    assert!(is_within(solution.final_state(), 1e-7));
    let problems = vec![problem; 33];
    let ensemble = solver.steps(1000).solve_ensemble(&problems);
    // Euler's method, which stands in for a compiled scheme, would miss by 1e-4.
    assert!(
        ensemble
            .iter()
            .all(|member| is_within(member.as_ref().unwrap().final_state(), 2e-6))
    );
}
