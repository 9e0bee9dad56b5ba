//! A step in Fourier space beside a loop that was written for it, and the price of its error.

use imex_core::nalgebra::Complex;
use imex_core::{Keep, Problem, Scheme, Solver, State, schemes::Ark436L2Sa};

use crate::harness::fixed_work::{Contender, race};
use crate::harness::report::{Standings, Target};
use crate::workloads::kuramoto::{Kuramoto, Modes};
use crate::{Result, ours};

const STEP: f64 = 0.125;
const STEPS: usize = 200;
/// The same steps differ by rounding, which the chaos amplifies.
const AGREEMENT: f64 = 1e-11;

/// `out = y + STEP (sum of a f + sum of b g)` over the first `N` stages, and then `finish`, in one pass.
#[inline(always)]
fn combine<const N: usize>(
    y: &Modes,
    [a, b]: [&[f64]; 2],
    [f, g]: [&[Modes]; 2],
    mut finish: impl FnMut(usize, Complex<f64>),
) {
    let [a, b] = [a, b].map(|row| std::array::from_fn::<_, N, _>(|stage| STEP * row[stage]));
    let [f, g] =
        [f, g].map(|slopes| std::array::from_fn::<_, N, _>(|stage| &slopes[stage][..y.len()]));
    for (mode, &y) in y.iter().enumerate() {
        let terms = (0..N).map(|stage| f[stage][mode] * a[stage] + g[stage][mode] * b[stage]);
        finish(mode, terms.fold(y, |sum, term| sum + term));
    }
}

/// With one pass to a stage, reciprocals found once, and no checks or counters.
fn by_hand(mut workload: Kuramoto) -> Modes {
    let (tableau, mut y, symbol) = (Ark436L2Sa::TABLEAU, workload.initial(), workload.symbol());
    let gamma = STEP * tableau.b()[1][1];
    let inverse = Vec::from_iter(symbol.iter().map(|entry| (1.0 - gamma * entry).inv()));
    let (mut f, mut g, mut value) = (vec![y.clone(); 6], vec![y.clone(); 6], y.clone());
    for _ in 0..STEPS {
        workload.nonlinear_term(&y, &mut f[0]);
        for ((slope, y), entry) in g[0].iter_mut().zip(&y).zip(&symbol) {
            *slope = entry * y;
        }
        macro_rules! stages {
            ($($stage:literal)*) => {$(
                let (earlier, later) = g.split_at_mut($stage);
                let (slope, out) = (&mut later[0][..y.len()], &mut value[..y.len()]);
                let (symbol, inverse) = (&symbol[..y.len()], &inverse[..y.len()]);
                let rows = [tableau.a()[$stage], tableau.b()[$stage]];
                combine::<$stage>(&y, rows, [&f, earlier], |mode, z| {
                    out[mode] = z * inverse[mode];
                    slope[mode] = out[mode] * symbol[mode];
                });
                workload.nonlinear_term(&value, &mut f[$stage]);
            )*};
        }
        stages!(1 2 3 4 5);
        let next = &mut value[..y.len()];
        combine::<6>(&y, [tableau.w(), tableau.w_tilde()], [&f, &g], |mode, z| {
            next[mode] = z
        });
        std::mem::swap(&mut y, &mut value);
    }
    y
}

fn standings(points: usize) -> Result<[Standings; 2]> {
    let workload = Kuramoto::new(points);
    let mut transform = workload.clone();
    let problem = Problem::new(workload.initial(), (0.0, STEP * STEPS as f64))
        .explicit_mut(move |_t, y, out| transform.nonlinear_term(y, out))
        .implicit_diagonal(workload.symbol());
    let solver = |steps: usize| Solver::new(Ark436L2Sa).steps(steps).keep(Keep::End);
    let expected = by_hand(workload.clone()).values().to_vec();
    let steps = [
        Contender::new("a hand-written loop", || {
            Ok(by_hand(workload.clone()).values().to_vec())
        }),
        Contender::new("ours", || ours::solve(solver(STEPS), &problem)),
    ];

    // Each answers with the share of the error that it has left unexplained.
    let exact = ours::solve(solver(16 * STEPS), &problem)?;
    let miss = |y: &[f64]| {
        (y.iter().zip(&exact)).fold(0.0, |miss, (y, exact)| (y - exact).abs().max(miss))
    };
    let solution = solver(STEPS)
        .solve(&problem)
        .map_err(imex_core::Error::from)?;
    let errors = [
        Contender::new("our `solve`", || {
            Ok(vec![
                miss(&ours::solve(solver(STEPS), &problem)?) / miss(&expected) - 1.0,
            ])
        }),
        Contender::new("ours, `global_error`", || {
            Ok(vec![
                miss(solution.global_error()?.corrected().values()) / miss(&expected),
            ])
        }),
    ];
    let row = |timings, targets| Standings {
        workload: format!("spectral {points}"),
        timings,
        work: Some((STEPS, "step")),
        targets,
    };
    Ok([
        row(
            race(&steps, &expected, AGREEMENT)?,
            [Target::Cost(1.3), Target::None],
        ),
        row(race(&errors, &[0.0], 0.02)?, [6.0, 3.0].map(Target::Cost)),
    ])
}

pub fn run() -> Result<Vec<Standings>> {
    let rows = [standings(128)?, standings(1024)?, standings(16_384)?];
    Ok(rows.into_iter().flatten().collect())
}
