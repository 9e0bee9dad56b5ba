//! The time to reach an error on two small systems with singular mass matrices.

use imex_core::schemes::{Ark436L2Sa, Ark437L2Sa, Ark548L2Sab};
use imex_core::{Scheme, Solver, System, Term};
use imex_models::constrained::{
    AMPLIFIER_AT_END, Constrained, ROBERTSON_AT_END, amplifier, robertson,
};

use crate::diffsol::{Method, dense_mass, solve_constrained};
use crate::harness::report::{Standings, Target};
use crate::harness::work_precision::{Contender, race};
use crate::workloads::constrained::{Amplifier, Jacobian, Robertson};
use crate::{Result, ours};

const ERRORS: [f64; 2] = [1e-4, 1e-6];

pub fn run() -> Result<Vec<Standings>> {
    // Robertson's components end thirteen digits apart, so each is measured in its own size.
    let mut standings = compare(
        "Robertson",
        (robertson(1e11), Robertson),
        [ROBERTSON_AT_END; 2],
    )?;
    standings.extend(compare(
        "amplifier",
        (amplifier(), Amplifier),
        [AMPLIFIER_AT_END, [1.0; 8]],
    )?);
    Ok(standings)
}

fn ours_with<S: Scheme, const N: usize>(
    problem: &impl System<State = [f64; N]>,
    (relative, absolute): (f64, [f64; N]),
) -> Result<Vec<f64>> {
    ours::solve(
        Solver::<S>::default().component_tolerances(relative, absolute),
        problem,
    )
}

/// Absolute tolerances and errors are in `units`.
fn compare<const N: usize>(
    name: &str,
    (problem, jacobian): (Constrained<N, impl Term<[f64; N]>>, impl Jacobian<N>),
    [published, units]: [[f64; N]; 2],
) -> Result<Vec<Standings>> {
    let problem = problem.implicit_jacobian(move |_, y, matrix| {
        jacobian.entries(y, |row, column, value| matrix.set(row, column, value));
    });
    let (mass, tolerances) = (dense_mass(&problem), |tolerance: f64| {
        (tolerance, units.map(|unit| tolerance * unit))
    });
    let in_units =
        |end: Vec<f64>| Vec::from_iter(end.iter().zip(units).map(|(value, unit)| value / unit));
    let peer = |method, tolerance| {
        solve_constrained((&problem, jacobian, &mass), method, tolerances(tolerance)).map(in_units)
    };
    let contenders = [
        Contender::new("diffsol BDF", |tolerance| peer(Method::Bdf, tolerance)),
        Contender::new("diffsol ESDIRK34", |tolerance| {
            peer(Method::Esdirk34, tolerance)
        }),
        Contender::new("ours, Ark436L2Sa", |tolerance| {
            ours_with::<Ark436L2Sa, N>(&problem, tolerances(tolerance)).map(in_units)
        }),
        Contender::new("ours, Ark437L2Sa", |tolerance| {
            ours_with::<Ark437L2Sa, N>(&problem, tolerances(tolerance)).map(in_units)
        }),
        Contender::new("ours, Ark548L2Sab", |tolerance| {
            ours_with::<Ark548L2Sab, N>(&problem, tolerances(tolerance)).map(in_units)
        }),
    ];
    let timings = race(name, &contenders, &in_units(published.to_vec()), &ERRORS)?;
    let standings = ERRORS
        .iter()
        .zip(timings)
        .map(|(error, timings)| Standings {
            workload: format!("{name} to {error:.0e}"),
            timings,
            work: None,
            targets: [Target::Speed(2.0), Target::None],
        });
    Ok(standings.collect())
}
