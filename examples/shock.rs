//! A shock of Burgers' equation runs into a stiff absorber: `u_t + (u^2 / 2)_x = -k(x) u`. Steps follow
//! the CFL condition, and a limiter keeps `u` from turning negative.

use imex_core::plot::{self, Axis, Series};
use imex_core::{Keep, Problem, Scheme, Solver, System, schemes::Ssp2332};

const CELLS: usize = 200;
const WIDTH: f64 = 1.0 / CELLS as f64;
const END: f64 = 0.5;

fn centre(cell: usize) -> f64 {
    (cell as f64 + 0.5) * WIDTH
}

fn on_cells(value: impl Fn(f64) -> f64) -> Vec<f64> {
    (0..CELLS).map(centre).map(value).collect()
}

/// Upwind fluxes, for waves that run to the right.
fn transport(u: &[f64], out: &mut [f64]) {
    let mut inflow = 0.0;
    for (out, u) in out.iter_mut().zip(u) {
        let outflow = 0.5 * u * u;
        (*out, inflow) = ((inflow - outflow) / WIDTH, outflow);
    }
}

/// The smallest value that a run has had.
fn least(problem: &impl System<State = Vec<f64>>) -> Result<f64, imex_core::Error> {
    let solution = Solver::new(Ssp2332).steps_at_limit().solve(problem)?;
    Ok(solution.states().flatten().copied().fold(0.0, f64::min))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let initial = on_cells(|x| 0.2 + (-((x - 0.25) / 0.1).powi(2)).exp());
    let unlimited = Problem::new(initial.clone(), (0.0, END))
        .explicit(|_t, u, out| transport(u, out))
        .implicit_diagonal(on_cells(|x| if x > 0.7 { -2000.0 } else { 0.0 }))
        .with_step_limit(|_t, u| {
            let speed = u.iter().fold(0.0, |speed, u| u.abs().max(speed));
            0.5 * Ssp2332::SSP_COEFFICIENT * WIDTH / speed
        });
    // The explicit part keeps `u` positive at this step, but the implicit part overshoots zero.
    let limited =
        (unlimited.clone()).with_stage_hook(|_t, u| u.iter_mut().for_each(|u| *u = u.max(0.0)));
    println!(
        "The least value is {:.1e}, or {:.1e} with no limiter.",
        least(&limited)?,
        least(&unlimited)?
    );

    let solution = Solver::new(Ssp2332)
        .steps_at_limit()
        .keep(Keep::End)
        .solve(&limited)?;
    let error = solution.global_error()?;
    println!(
        "The largest error of a cell, after {} steps:\n{error}",
        solution.stats().steps()
    );

    let profile = |label: &str, u: &[f64], factor: f64| {
        Series::new(
            label,
            (0..CELLS).map(|cell| (centre(cell), factor * u[cell])),
        )
    };
    let series = [
        profile("at the start", &initial, 1.0),
        profile("at the end", solution.final_state(), 1.0),
        profile("10 times its error", error.at_end(), 10.0),
    ];
    let path = std::env::args().nth(1).unwrap_or("shock.svg".into());
    let figure = plot::lines(Axis::linear("x"), Axis::linear("u"), series);
    figure.title("A shock before an absorber").save(&path)?;
    println!("The picture is in {path}.");
    Ok(())
}
